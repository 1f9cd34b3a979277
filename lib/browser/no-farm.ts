// The farm's names, so that a module which imports them beside soft assertions still bundles.

import { codedError } from '../errors';

function refuse(): never {
  throw codedError(
    'ERR_UNSUPPORTED',
    'The worker farm cannot run in a browser: it needs Node and a native addon',
  );
}

export {
  refuse as Worker,
  refuse as FifoQueue,
  refuse as PriorityQueue,
  refuse as messageParent,
  refuse as withOptions,
  refuse as sync,
  refuse as stream,
  refuse as broadcast,
  refuse as stats,
  refuse as drain,
  refuse as currentSignal,
};
