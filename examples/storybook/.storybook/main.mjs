export default {
  framework: '@storybook/html-vite',
  stories: ['../*.stories.mjs'],
  addons: ['@x/soft-assert/storybook'],
  core: { disableTelemetry: true },
};
