'use strict';
// Writes WebdriverIO's configuration for a scratch project.

const { executablePath } = require('../support/browser');

/**
 * Given a port, WebdriverIO neither downloads nor starts a driver. The browser is headless, so it
 * needs no display server.
 */
const BASE = {
  hostname: '127.0.0.1',
  capabilities: [
    {
      browserName: 'chrome',
      'goog:chromeOptions': {
        binary: executablePath,
        args: ['--headless', '--no-sandbox', '--disable-dev-shm-usage', '--disable-gpu'],
      },
    },
  ],
  logLevel: 'silent',
  waitforTimeout: 100,
  waitforInterval: 20,
  maxInstances: 1,
  displayServerEnabled: false,
};

/**
 * Returns the arguments with which Node runs WebdriverIO in `project`.
 *
 * @param {object} options Options of WebdriverIO.
 * @param {string} source Source text of more options, for those that JSON cannot hold.
 */
exports.configure = (project, options, source) => {
  const file = project.write(
    'wdio.conf.js',
    `exports.config = { ...${JSON.stringify({ ...BASE, ...options })},
      port: Number(process.env.DRIVER_PORT), ${source} };`,
  );
  return [require.resolve('./wdio'), file];
};

exports.CAPABILITY = BASE.capabilities[0];
