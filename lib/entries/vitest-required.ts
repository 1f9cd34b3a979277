// The entry for `require('@x/soft-assert/vitest')`. It throws, because Vitest itself can only be
// imported.

import { codedError } from '../errors';

throw codedError(
  'ERR_ADAPTER_MISPLACED',
  "@x/soft-assert/vitest cannot be required. List it in Vitest's setupFiles.",
);
