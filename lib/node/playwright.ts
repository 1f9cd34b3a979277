// The entry for `import '@x/soft-assert/playwright'` in playwright.config.

import './platform';
import '../runners/playwright/adapter';
