// The farm's names, so that a module which imports them beside soft assertions still bundles.

import { codedError } from '../errors';

function throwUnsupported(): never {
  throw codedError(
    'ERR_UNSUPPORTED',
    'The worker farm cannot run in a browser: it needs Node and a native addon',
  );
}

export {
  throwUnsupported as Worker,
  throwUnsupported as FifoQueue,
  throwUnsupported as PriorityQueue,
  throwUnsupported as messageParent,
  throwUnsupported as withOptions,
  throwUnsupported as sync,
  throwUnsupported as stream,
  throwUnsupported as broadcast,
  throwUnsupported as stats,
  throwUnsupported as drain,
  throwUnsupported as currentSignal,
};
