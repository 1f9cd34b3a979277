// Under Playwright, in Chromium: a screenshot at each soft failure shows the page as it was.

'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { executablePath, inBrowser } = require('../support/browser');
const { project } = require('../support/project');

const SPEC = `const { collect, group, onFailure, proxy } = require('@x/soft-assert');
  const { expect, test } = require('@playwright/test');
  const check = proxy(require('node:assert'));
  const show = (page, colour) => page.evaluate((it) => (document.body.style.background = it), colour);
  const failInTurn = async (page) => {
    await show(page, 'red');
    await expect.soft(page.locator('body'), 'own async').toHaveText('x', { timeout: 50 });
    await show(page, 'green');
    expect.soft(1, 'own sync').toBe(2);
    await show(page, 'blue');
    group('cart', () => check.fail('proxy sync'));
    await page.setContent('<body style="background: black">');
  };
  test('colours', async ({ page }, info) => {
    for (const colour of ['red', 'green', 'blue']) {
      await show(page, colour);
      await page.screenshot({ path: colour + '.png' });
    }
  });
  test('each failure', ({ page }) => failInTurn(page));
  test('many', async ({ page }) => { for (let i = 0; i < 12; i++) check.fail('a'); });
  test('taken', async ({ page }) => void collect(() => check.fail('a')));
  test('closed', async ({ page }) => { await page.close(); check.fail('a'); });
  test('endless font', async ({ page }, info) => {
    const body = '<style>@font-face { font-family: a; src: url(/font) }</style><p style="font-family: a">a';
    // The page's own request is answered here, and that for the font never is.
    await page.route('**/*', (route) => route.request().url().endsWith('font') || route.fulfill({ body, contentType: 'text/html' }));
    await Promise.all([page.waitForRequest('**/font'), page.goto('http://localhost/', { waitUntil: 'commit' })]);
    for (let i = 0; i < 10; i++) { check.fail('a'); await page.title(); }
    await info.attach('of font: ' + info.annotations.length, { body: 'none' });
  });
  test('listener', async ({ page }, info) => {
    const stop = onFailure(async () => {
      await new Promise((resolve) => setTimeout(resolve, 100));
      await info.attach('of listener', { body: await page.screenshot(), contentType: 'image/png' });
    });
    await failInTurn(page).finally(stop);
  });`;

/** Returns the attachments of each test, as their names and the colours that they show. */
async function run(t, screenshot) {
  const p = project(t);
  p.unlink('@x/soft-assert');
  const use = {
    screenshot,
    viewport: { width: 50, height: 50 },
    launchOptions: { executablePath },
  };
  p.write(
    'playwright.config.js',
    `require('@x/soft-assert/playwright'); require('@x/soft-assert').softAssert.settleTimeout = 20000;
    module.exports = ${JSON.stringify({ use })};`,
  );
  p.write('a.spec.js', SPEC);
  const { stdout } = await p.node([p.tool('@playwright/test/cli.js'), 'test', '--reporter=json']);
  const colourOf = ({ path, body }) => {
    const image = path ? fs.readFileSync(path) : Buffer.from(body, 'base64');
    return ['red', 'green', 'blue'].find((it) =>
      image.equals(fs.readFileSync(p.path(`${it}.png`))),
    );
  };
  const entries = JSON.parse(stdout).suites[0].specs.map(({ title, tests }) => {
    const ours = tests[0].results[0].attachments.filter(({ name }) => /^(Soft|of)/.test(name));
    return [title, ours.map((it) => `${it.name} [${colourOf(it)}]`)];
  });
  return Object.fromEntries(entries);
}

const OF_LISTENER = ['red', 'green', 'blue'].map((colour) => `of listener [${colour}]`);

test('with the setting on, each failure gets a screenshot named for it', inBrowser, async (t) => {
  const shown = await run(t, { mode: 'only-on-failure', fullPage: true });
  assert.deepEqual(shown['each failure'], [
    'Soft failure 1: own async [red]',
    'Soft failure 2: own sync [green]',
    'Soft failure 3: cart: proxy sync [blue]',
  ]);
  assert.deepEqual([shown.many.length, shown.taken, shown.closed], [10, [], []]);
  assert.deepEqual(shown['endless font'], ['of font: 1 [undefined]']);
  assert.deepEqual(shown.listener, [...OF_LISTENER, ...shown['each failure']]);
});

test(
  "with it off there is none, and a listener's own shows the failing page",
  inBrowser,
  async (t) => {
    const shown = await run(t, 'off');
    assert.deepEqual([shown['each failure'], shown.listener], [[], OF_LISTENER]);
  },
);
