'use strict';
// Launches a real headless Chromium, and serves a folder's files on loopback.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.mjs': 'text/javascript' };

const findOnPath = (names) =>
  names
    .flatMap((name) =>
      process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, name)),
    )
    .find((file) => fs.existsSync(file));

const executablePath = process.env.CHROMIUM ?? findOnPath(NAMES);
if (!executablePath && process.env.REQUIRE_BROWSER) throw new Error('Chromium is not installed');

/** Options for a test that needs the browser. */
const inBrowser = { skip: !executablePath && 'Chromium is not installed' };

const driverPath = process.env.CHROMEDRIVER ?? findOnPath(['chromedriver']);
if (!driverPath && process.env.REQUIRE_BROWSER) throw new Error('ChromeDriver is not installed');

/** Options for a test that drives the browser with WebdriverIO. */
const withDriver = {
  skip:
    inBrowser.skip ||
    (!driverPath && 'ChromeDriver is not installed') ||
    (parseInt(process.versions.node) < 22 && 'WebdriverIO needs Node 22'),
};

/** Starts ChromeDriver. Resolves with its port on loopback, and a function that stops it. */
function startDriver() {
  const driver = spawn(driverPath, ['--port=0'], { stdio: ['ignore', 'pipe', 'ignore'] });
  let printed = '';
  return new Promise((resolve, reject) => {
    driver.on('error', reject).on('exit', () => reject(new Error(`No driver:\n${printed}`)));
    driver.stdout.on('data', (text) => {
      const [, port] = /successfully on port (\d+)\./.exec((printed += text)) ?? [];
      if (port)
        resolve({ port: Number(port), stop: () => (driver.kill(), driver.stdout.destroy()) });
    });
  });
}

const launch = () => require('playwright').chromium.launch({ executablePath });

/** Resolves with the server's origin, and a function that stops it. */
async function serve(folder) {
  const server = http.createServer((request, response) => {
    const file = path.join(folder, decodeURIComponent(new URL(request.url, 'http://a').pathname));
    fs.readFile(file, (error, content) => {
      const type = `${TYPES[path.extname(file)] ?? 'text/plain'}; charset=utf-8`;
      response.writeHead(error ? 404 : 200, { 'content-type': type }).end(content);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => (server.close(), server.closeAllConnections());
  return { origin: `http://127.0.0.1:${server.address().port}`, stop };
}

/** Opens a page, whose `uncaught` errors and `logged` text are gathered. */
async function open(browser, url) {
  const page = Object.assign(await browser.newPage(), { uncaught: [], logged: [] });
  page.on('pageerror', ({ message }) => page.uncaught.push(message));
  page.on('console', (message) => page.logged.push(message.text()));
  await page.goto(url);
  return page;
}

/**
 * Returns source text for Vitest's `browser` option. `runners` is 'older' for the Vitest in
 * `__test__/older`, which names its provider and takes launch options differently.
 */
function vitestBrowser(runners) {
  const launchOptions = JSON.stringify({ executablePath });
  const [provider, instance] =
    runners === 'older'
      ? ["'playwright'", `launch: ${launchOptions}`]
      : [
          `(await import('@vitest/browser-playwright')).playwright({ launchOptions: ${launchOptions} })`,
          '',
        ];
  return `{ enabled: true, headless: true, screenshotFailures: false, provider: ${provider},
    instances: [{ browser: 'chromium', ${instance} }] }`;
}

module.exports = {
  executablePath,
  inBrowser,
  launch,
  open,
  serve,
  startDriver,
  vitestBrowser,
  withDriver,
};
