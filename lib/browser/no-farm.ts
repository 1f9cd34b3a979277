// The farm's exports in a browser, each of which throws. They exist so that a module which imports
// them together with soft assertions can still be bundled.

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
  throwUnsupported as restart,
  throwUnsupported as parent,
  throwUnsupported as transfer,
  throwUnsupported as currentSignal,
};
