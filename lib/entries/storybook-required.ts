// The entry for `require('@x/soft-assert/storybook')`. It throws, because Storybook itself can only
// be imported.

import { codedError } from '../errors';

throw codedError(
  'ERR_ADAPTER_MISPLACED',
  "@x/soft-assert/storybook cannot be required. List it in Storybook's addons, or import it.",
);
