import { storybookTest } from '@storybook/addon-vitest/vitest-plugin';
import { playwright } from '@vitest/browser-playwright';

// Without CHROMIUM, Playwright uses the browser that it has downloaded.
const provider = playwright({ launchOptions: { executablePath: process.env.CHROMIUM } });

export default {
  plugins: [storybookTest()],
  test: {
    browser: { enabled: true, headless: true, provider, instances: [{ browser: 'chromium' }] },
  },
};
