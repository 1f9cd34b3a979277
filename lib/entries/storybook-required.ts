// What `require('@x/soft-assert/storybook')` gets: Storybook itself can only be imported.

import { codedError } from '../errors';

throw codedError(
  'ERR_ADAPTER_MISPLACED',
  "@x/soft-assert/storybook cannot be required. List it in Storybook's addons, or import it.",
);
