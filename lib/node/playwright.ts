// `import '@x/soft-assert/playwright'`, in playwright.config

import './host';
import '../runners/playwright/adapter';
