'use strict';
// Runners in a browser, beyond what __test__/contract covers: call sites, plugins and set-up.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inBrowser, launch, open, serve, vitestBrowser } = require('../support/browser');
const { project, runnerSets } = require('../support/project');
const { vitest } = require('../support/runners');

/** Compiling these types away makes the served line numbers differ from the source's. */
const TYPES = 'interface Order {\n  total: number;\n}\nconst order: Order = { total: 1 };';

for (const runners of runnerSets) {
  const setUp = (t) => {
    const p = project(t, { runners, plainName: true });
    p.unlink('@x/soft-assert');
    return p;
  };
  const config = (rest) => `import softAssert from '@x/soft-assert/vite';
    export default { server: { fs: { strict: false } }, ${rest}, browser: ${vitestBrowser(runners)} } };`;
  const which = `${runners ?? 'installed'} Vitest`;

  test(`the plugin makes checks soft in the ${which}'s browser mode`, inBrowser, async (t) => {
    const p = setUp(t);
    p.write(
      'a.test.ts',
      `import { expect, it, vi } from 'vitest';
      it('two', async () => { expect(1, '<a1>').toBe(2); await new Promise((r) => setTimeout(r)); expect(1, '<a2>').toBe(2); });
      it('waits', async () => { let n = 0; await vi.waitFor(() => expect(++n).toBe(2)); });
      it.fails('meant to', async () => { await 0; expect(1).toBe(2); });`,
    );
    const { verdicts, output } = await vitest(
      p,
      config('plugins: [softAssert()], test: { retry: 1'),
    );
    assert.deepEqual(
      verdicts,
      { two: 'failed a1 a2', waits: 'passed', 'meant to': 'passed' },
      output,
    );
  });

  test(`the ${which}'s expect.soft.element obeys group and warn`, inBrowser, async (t) => {
    const p = setUp(t);
    p.write(
      'a.test.js',
      `import { expect, it } from 'vitest'; import { group, warn } from '@x/soft-assert';
      const failing = () => expect.soft.element(document.body, { timeout: 100 }).toHaveTextContent('tea');
      it('grouped', async () => { await group('<a1>', failing); expect.soft(1, '<a2>').toBe(2); });
      it('warned', () => warn(failing));`,
    );
    const rest = "test: { setupFiles: ['@x/soft-assert/vitest']";
    const { verdicts, output } = await vitest(p, config(rest));
    assert.deepEqual(verdicts, { grouped: 'failed a1 a2', warned: 'passed' }, output);
  });

  test(`the ${which}'s failed screenshot hides no failure`, inBrowser, async (t) => {
    const p = setUp(t);
    p.write(
      'a.test.js',
      `import { expect, it } from 'vitest';
      it.concurrent('shot', () => { document.body.append('text'); expect(1, '<a1>').toBe(2); });`,
    );
    const text = config('plugins: [softAssert()], test: { retry: 0');
    const { verdicts, output } = await vitest(p, text.replace('Failures: false', 'Failures: true'));
    assert.deepEqual(verdicts, { shot: 'failed a1' }, output);
  });

  test(`the ${which} shows the user's lines, and writes snapshots there`, inBrowser, async (t) => {
    const p = setUp(t);
    for (const name of ['a', 'b'])
      p.write(
        `${name}.test.ts`,
        `import { expect, it } from 'vitest'; import { proxy, softly } from '@x/soft-assert';
        ${TYPES}
        const check = proxy(expect);
        it('${name} alone', () => void check(order.total, '<a1>').toBe(2));
        it('${name} scope', () => softly(() => { check(1, '<b1>').toBe(2);
          check(1, '<b2>').toBe(2); }));
        it('${name} snapshot', () => check(order.total).toMatchInlineSnapshot());`,
      );
    const rest =
      "test: { setupFiles: ['@x/soft-assert/vitest'], isolate: false, fileParallelism: false";
    const { verdicts, output } = await vitest(p, config(rest), '--update');
    for (const name of ['a', 'b']) {
      const own = ['alone', 'scope', 'snapshot'].map((title) => verdicts[`${name} ${title}`]);
      assert.deepEqual(own, ['failed a1', 'failed b1 b2', 'passed'], output);
      assert.match(p.read(`${name}.test.ts`), /toMatchInlineSnapshot\(`1`\)/);
    }
    assert.match(output, /❯ .*a\.test\.ts:7:/);
    assert.match(output, /→ .*a\.test\.ts:8:\d+[^→]*→ .*a\.test\.ts:9:/);
  });
}

test(
  "Mocha in a page shows the user's lines, and the adapter needs Mocha loaded",
  inBrowser,
  async (t) => {
    const p = project(t);
    const entry = p.write(
      'a.test.ts',
      `import '@x/soft-assert/mocha'; import { proxy } from '@x/soft-assert'; import * as chai from 'chai';
    ${TYPES}
    const expect = proxy(chai.expect);
    it('two', () => { expect(order.total).to.equal(2);
      expect(order).to.eql({}); });`,
    );
    const options = { bundle: true, minify: true, sourcemap: true };
    require('esbuild').buildSync({ entryPoints: [entry], outfile: p.path('main.js'), ...options });
    const script = '<script src="main.js"></script>';
    p.write('without.html', script);
    p.write(
      'with.html',
      `<div id="mocha"></div><script src="node_modules/mocha/mocha.js"></script>
    <script>mocha.setup('bdd')</script>${script}<script>mocha.run()</script>`,
    );
    const [browser, { origin, stop }] = await Promise.all([launch(), serve(p.dir)]);
    t.after(() => (stop(), browser.close()));
    const page = await open(browser, `${origin}/with.html`);
    assert.match(
      await page.locator('.test.fail .error').textContent(),
      /Total failures are: 2[^]*→ .*\/a\.test\.ts:7:\d+[^]*\+ {3}total: 1[^]*→ .*\/a\.test\.ts:8:/,
    );
    const { uncaught } = await open(browser, `${origin}/without.html`);
    assert.match(uncaught[0], /found no Mocha\. Load it after Mocha's own script/);
  },
);
