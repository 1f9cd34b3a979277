'use strict';
// What a test may do after a check that a plugin made soft has failed, under the real runners.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { inBrowser, vitestBrowser } = require('../support/browser');
const { hasNewer, project } = require('../support/project');
const { jest, vitest } = require('../support/runners');

/** `body` is 'good' until the file `bug` exists. `FILE` stands for Vitest's own kind of snapshot. */
const SNAPSHOTS = `const hasBug = require('node:fs').existsSync('bug');
const body = hasBug ? 'boom' : 'good';
const tick = () => new Promise((resolve) => setTimeout(resolve, 5));
describe('page', () => {
  afterEach(() => { expect(body).toMatchSnapshot('hook'); });
  it('broken', async () => {
    if (hasBug) expect('before').toMatchSnapshot('early');
    expect(hasBug ? '<a1>' : '').toBe('');
    expect(body).toMatchSnapshot();
    await expect(tick().then(() => body)).resolves.toMatchSnapshot('hint');
    expect(body).toMatchInlineSnapshot(\`"good"\`);
    FILE('old.txt');
    if (!hasBug) return;
    expect(body).toMatchSnapshot('new');
    expect(body).toMatchInlineSnapshot();
    FILE('new.txt');
  });
});
for (const row of ['first row', 'second row']) it(row, () => {
  const isBroken = hasBug && row === 'first row';
  expect(isBroken ? '<b1>' : '').toBe('');
  expect(isBroken).toMatchInlineSnapshot(\`false\`);
});
it.concurrent('broken together', async (CONTEXT) => { expect(hasBug ? '<c1>' : '').toBe(''); await tick(); expect(body).toMatchSnapshot(); });
it.concurrent('healthy together', async (CONTEXT) => { await tick(); if (hasBug) expect('beside').toMatchSnapshot(); });
it('healthy', () => { if (hasBug) expect('after').toMatchSnapshot(); });
`;

/** Each test ends with a check that shows whether the test went on. */
const AWAITS = `const fail = (tag) => require('node:assert').fail(tag);
const reject = async (tag) => fail(tag);
it('value', async () => { expect(await '<a1>').toBe(await ''); expect('<a2>').toBe(''); });
it('sync argument', async () => { expect(fail('<b1>')).toBe(1); expect(await 1).toBe(fail('<b2>')); expect('<b3>').toBe(''); });
it('argument', async () => { expect(await reject('<c1>')).toBe(1); expect('<c2>').toBe(''); });
it("matcher's argument", async () => { expect(await 1).toBe(await reject(await '<d1>')); expect('<d2>').toBe(''); });
it('resolves', async () => { await expect(reject('<e1>')).resolves.toBe(1); expect('<e2>').toBe(''); });
it('resolves to another value', async () => { await expect(Promise.resolve('<f1>')).resolves.toBe(''); expect('<f2>').toBe(''); });
it('rejects with another error', async () => { await expect(reject('<g1>')).rejects.toThrow('other'); expect('<g2>').toBe(''); });
it('cached', () => { try { expect('<h1>').toBe(''); } catch (softError) { if (!globalThis['@x/soft-assert/soften']?.(softError)) throw softError; } expect('<h2>').toBe(''); });
it('listener', async () => {
  let tag = '<early>';
  const stop = require('@x/soft-assert').onFailure(() => new Promise((resolve) => setTimeout(resolve, 20)).then(() => (tag = '<j2>')));
  await expect(Promise.resolve('<j1>')).resolves.toBe('');
  stop();
  expect(tag).toBe('');
});
let tries = 0;
RETRIED(() => { expect(++tries).toBe(2); expect('try ' + tries).toMatchSnapshot(); });
`;
const AFTER_AWAITS = {
  value: 'failed a1 a2',
  'sync argument': 'failed b1 b2 b3',
  argument: 'failed c1',
  "matcher's argument": 'failed d1',
  resolves: 'failed e1',
  'resolves to another value': 'failed f1 f2',
  'rejects with another error': 'failed g1 g2',
  cached: 'failed h1 h2',
  listener: 'failed j1 j2',
};

const JEST = {
  words: { FILE: 'void ', CONTEXT: '', RETRIED: "jest.retryTimes(1); it('retried', " },
  run: (p, ...flags) =>
    jest(
      p,
      { transform: { 'test\\.js$': '@x/soft-assert/jest-transform' }, prettierPath: null },
      '-i',
      ...flags,
    ),
  more: '',
};
const VITEST = {
  words: {
    FILE: 'await expect(body).toMatchFileSnapshot',
    CONTEXT: '{ expect }',
    RETRIED: "it('retried', { retry: 1 }, ",
  },
  run: (p, ...flags) =>
    vitest(
      p,
      "import soft from '@x/soft-assert/vite'; export default { plugins: [soft()], test: { globals: true } };",
      ...flags,
    ),
  more: `it('polls', async () => {
    await expect.poll(() => 1, { timeout: 20, interval: 5 }).toBe(2);
    await expect.poll(() => null.a, { timeout: 20, interval: 5 }).toBe(2);
    expect('<i1>').toBe('');
  });`,
};

const snapshotsOf = (p, file) => {
  const exports = {};
  new Function('exports', p.read(`__snapshots__/${file}.snap`))(exports);
  return exports;
};

for (const [name, { words, run, more }, runners] of [
  ['Jest 29', JEST, 'older'],
  ['Jest 30', JEST],
  ['Vitest 3', VITEST, 'older'],
  ['Vitest 4', VITEST],
  ...(hasNewer ? [['Vitest 5', VITEST, 'newer']] : []),
]) {
  const fill = (text) =>
    text.replace(/FILE|CONTEXT|RETRIED\(/g, (word) => words[word.replace('(', '')]);

  test(`${name}: after a failed check, a test writes no snapshot and makes none obsolete`, async (t) => {
    const p = project(t, { runners });
    p.write('a.test.js', fill(SNAPSHOTS));
    const first = await run(p, '-u');
    assert.equal(first.status, 0, first.output);
    const good = p.read('__snapshots__/a.test.js.snap');
    const before = snapshotsOf(p, 'a.test.js');
    p.write('bug', '');
    for (const flags of [[], ['-u']]) {
      p.write('__snapshots__/a.test.js.snap', good);
      const { verdicts, messages, output } = await run(p, ...flags);
      assert.deepEqual(
        verdicts,
        {
          broken: 'failed a1',
          'first row': 'failed b1',
          'second row': 'passed',
          'broken together': 'failed c1',
          'healthy together': 'passed',
          healthy: 'passed',
        },
        output,
      );
      const after = snapshotsOf(p, 'a.test.js');
      const added = Object.keys(after).filter((key) => !(key in before));
      assert.deepEqual(added.map((key) => after[key]).sort(), ['"after"', '"before"', '"beside"']);
      assert.deepEqual({ ...after, ...before }, after);
      assert.equal(p.read('a.test.js'), fill(SNAPSHOTS));
      if (words === VITEST.words)
        assert.deepEqual([p.read('old.txt'), fs.existsSync(p.path('new.txt'))], ['good', false]);
      // Only a snapshot that differs is shown as a failure, and only without -u.
      assert.equal(
        messages.broken.length,
        flags.length ? 1 : words === VITEST.words ? 6 : 5,
        output,
      );
      const { snapshot } = JSON.parse(p.read('report.json'));
      assert.deepEqual([snapshot.added, snapshot.updated, snapshot.unchecked], [3, 0, 0]);
      if (flags.length) assert.equal(snapshot.unmatched, 0);
    }
  });

  test(`${name}: a rejected argument ends the test, and a retry may write snapshots`, async (t) => {
    const p = project(t, { runners });
    // Each tag is split, because Jest quotes the lines around a failed `assert`.
    p.write('a.test.js', fill(AWAITS).replaceAll("'<", "'<' + '") + more);
    const { verdicts, messages, output } = await run(p);
    assert.deepEqual(
      verdicts,
      { ...AFTER_AWAITS, retried: 'passed', ...(more && { polls: 'failed i1' }) },
      output,
    );
    if (more) assert.equal(messages.polls.length, 3);
    assert.deepEqual(snapshotsOf(p, 'a.test.js'), { 'retried 1': '"try 2"' });
  });
}

test(
  'in a browser, expect.element is soft, and no snapshot is written after it',
  inBrowser,
  async (t) => {
    const p = project(t, { plainName: true });
    p.unlink('@x/soft-assert');
    const source = `import { expect, it } from 'vitest'; import { page } from 'vitest/browser';
    it('missing', async () => {
      await expect.element(page.getByText('nothing'), { timeout: 50 }).toBeVisible();
      await expect.element(document.body, { timeout: 50 }).toHaveTextContent('nothing');
      expect('wrong').toMatchInlineSnapshot();
      expect('<a1>').toBe('');
    });`;
    p.write('a.test.js', source);
    const { messages, output } = await vitest(
      p,
      `import soft from '@x/soft-assert/vite';
    export default { server: { fs: { strict: false } }, plugins: [soft()], test: { browser: ${vitestBrowser()} } };`,
      '-u',
    );
    assert.deepEqual([messages.missing?.length, p.read('a.test.js')], [3, source], output);
  },
);
