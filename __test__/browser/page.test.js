'use strict';
// The root entry in a page with no runner.

const assert = require('node:assert/strict');
const { after, before, describe, test } = require('node:test');
const { inspect } = require('node:util');
const fc = require('fast-check');
const { inBrowser, launch, open, serve } = require('../support/browser');
const { Project, sleep, until } = require('../support/project');
const { tagsIn } = require('../support/runners');

const ENTRY = `import * as api from '@x/soft-assert'; import * as chai from 'chai';
  const [check, expect] = [api.proxy(chai.assert), api.proxy(chai.expect)];
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const errorMessageOf = (promise) => promise.then(() => 'nothing', (error) => error.message);
  Object.assign(globalThis, api, { chai, check, expect, sleep, errorMessageOf, bad: (tag) => check.fail('<' + tag + '>') });`;

describe('in a page', inBrowser, () => {
  const p = new Project();
  let browser, server;

  before(async () => {
    const stdin = { contents: ENTRY, resolveDir: p.dir };
    require('esbuild').buildSync({ stdin, outfile: p.path('main.js'), bundle: true });
    p.write('a.html', '<script src="main.js"></script>');
    [browser, server] = await Promise.all([launch(), serve(p.dir)]);
  });
  after(async () => {
    server.stop();
    await browser.close();
    p.remove();
  });

  /** Runs the body of an async function in a new page. */
  async function run(body) {
    const page = await open(browser, `${server.origin}/a.html`);
    return Object.assign(page, { result: await page.evaluate(`(async () => { ${body} })()`) });
  }

  test('the farm says why it cannot work', async () => {
    const { result } = await run(
      `try { new Worker('./a.js'); } catch (e) { return [e.code, e.message]; }`,
    );
    assert.match(result.join(' '), /^ERR_UNSUPPORTED The worker farm cannot run in a browser/);
  });

  test('printing a value with many paths to one object has a budget', async () => {
    const { result } = await run(`let actual = [];
      for (let i = 0; i < 9; i++) actual = Array(50).fill(actual);
      const error = Object.assign(new Error('differs'), { actual, expected: [], showDiff: true });
      return errorMessageOf(softly(async () => { soft(() => { throw error; }); bad('a1'); }));`);
    assert.match(result, /1\) differs\n\n {3}- expected \+ actual[^]*more lines/);
  });

  test('a failure that nobody flushes is an uncaught error, once', async () => {
    const page = await run(`bad('a1'); new SoftAssert().proxy(chai.assert).fail('<a2>');`);
    await until(() => page.uncaught.length > 0);
    await page.evaluate(`softly(() => void setTimeout(() => bad('a3')))`);
    await until(() => page.uncaught.length > 1);
    assert.match(page.uncaught[0], /^Soft assertions failed, and nobody flushed them/);
    assert.deepEqual(page.uncaught.map(tagsIn), [['a1', 'a2'], ['a3']]);
  });

  test('a failure that is flushed after an await is no uncaught error', async () => {
    const page = await run(
      `bad('a1'); await sleep(50); bad('a2'); return errorMessageOf((async () => flush())());`,
    );
    await sleep(1300);
    assert.deepEqual([tagsIn(page.result), page.uncaught], [['a1', 'a2'], []]);
  });

  test('a page that is left reports its open scopes and running checks', async () => {
    const page =
      await run(`addEventListener('error', (event) => localStorage.setItem('last', event.message));
      softly(async () => { bad('a1'); await soft(() => new Promise(() => {})); });`);
    await page.reload();
    assert.match(await page.evaluate('localStorage.last'), /<a1>[^]*still running/);
  });

  test('overlapping scopes keep their own failures and groups across awaits', async () => {
    const { result } =
      await run(`const one = (name, ms) => errorMessageOf(softly(name, async () => {
        bad(name + 1); await sleep(ms); await group('g', async () => { await sleep(ms); bad(name + 2); });
      }));
      return Promise.all([one('a', 15), one('b', 5), one('c', 10)]);`);
    assert.deepEqual(result.map(tagsIn), [
      ['a1', 'a2'],
      ['b1', 'b2'],
      ['c1', 'c2'],
    ]);
    assert.match(result[0], /2\) a › g\n/);
  });

  test("a callback's failure goes to the latest open scope", async () => {
    const { result } =
      await run(`const first = errorMessageOf(softly(() => new Promise((resolve) => setTimeout(() => resolve(void bad('a1')), 5))));
      return Promise.all([first, errorMessageOf(softly(() => sleep(50)))]);`);
    assert.deepEqual(result, ['nothing', '<a1>']);
  });

  test('warn takes its own failures, and none of the code that runs beside it', async () => {
    const page = await run(`return errorMessageOf(softly(async () => {
        let resume;
        const warned = warn(async () => { await new Promise((resolve) => (resume = resolve)); bad('w1'); });
        await sleep(5); bad('a1'); setTimeout(() => { bad('a2'); resume(); });
        await warned;
      }));`);
    assert.deepEqual([page.result, page.logged.join()].map(tagsIn), [['a1', 'a2'], ['w1']]);
  });

  test('hard, passes and collect follow async code, and any kind of promise', async () => {
    const { result } = await run(`const later = (tag) => async () => { await sleep(1); bad(tag); };
      const lazy = { then: (resolve) => void setTimeout(() => resolve(void bad('c2'))) };
      const found = [await errorMessageOf(hard(later('h1'))), await collect(later('c1')), await collect(() => lazy)];
      return [found.join(), await passes(later('p1')), failures().join()];`);
    assert.deepEqual(
      [tagsIn(result[0]), result[1], tagsIn(result[2])],
      [['h1', 'c1', 'c2'], false, ['p1']],
    );
  });

  test("a diff of plain data is Node's", async () => {
    const leaf = fc.oneof(
      fc.integer(),
      fc.stringMatching(/^[a-z "é]*$/),
      fc.constantFrom(null, true),
    );
    const key = fc.constantFrom('a', 'b', 'zip', 'a-b');
    const { tree } = fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 4 },
        leaf,
        fc.array(tie('tree'), { maxLength: 3 }),
        fc.dictionary(key, tie('tree'), { noNullPrototype: true }),
      ),
    }));
    const sources = [
      ...fc.sample(tree, { seed: 18, numRuns: 100 }).map((it) => JSON.stringify(it)),
      'new Map([[1, { a: 2n }]])',
      'new Set([-0, undefined])',
      'new (class Cart { at = new Date(0); like = /a/g; })()',
      'Uint8Array.of(1, 2)',
    ];
    const { result } = await run(`return [${sources}].map((value) => {
      try { softly(() => { expect([value]).to.equal(0); bad('x'); }); } catch (error) { return error.toJSON().errors[0].diff; }
    });`);
    const added = (source) =>
      inspect([eval(`(${source})`)], { compact: false, sorted: true, depth: 10 }).replace(
        /^/gm,
        '+ ',
      );
    assert.deepEqual(
      result,
      sources.map((it) => `- expected + actual\n\n- 0\n${added(it)}`),
    );
  });
});
