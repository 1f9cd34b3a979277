'use strict';
// The watch plugins on an emulated terminal, with a stub in place of Jest.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const fc = require('fast-check');
const FileNamePlugin = require('@x/soft-assert/watch-filename');
const TestNamePlugin = require('@x/soft-assert/watch-testname');
const { fit, widthOf } = require('../../dist/jest-tools/watch/fit');
const terminal = require('../support/terminal');

const [UP, DOWN, PAGE_UP, PAGE_DOWN, HOME, END] = ['[A', '[B', '[5~', '[6~', '[H', 'OF'].map(
  (it) => `\x1b${it}`,
);

/**
 * Opens a plugin's picker. Each name is both a test and a file, and `failures` has counts by name.
 */
function open(Plugin, names, failures = {}) {
  const screen = terminal(40, 10);
  const plugin = new Plugin({ stdout: screen, config: {} });
  const result = (name) => ({
    fullName: name,
    status: failures[name] ? 'failed' : 'passed',
    failureMessages: Array(failures[name] ?? 0),
  });
  const files = names.map((name) => ({
    testFilePath: `/app/${name}`,
    testResults: [result(name)],
  }));
  plugin.apply({
    onTestRunComplete: (listener) => listener({ testResults: files }),
    onFileChange: (listener) =>
      listener({
        projects: [
          { config: { rootDir: '/app' }, testPaths: files.map((file) => file.testFilePath) },
        ],
      }),
  });
  const runs = [];
  const done = plugin.run({ rootDir: '/app' }, (changes) => runs.push(changes));
  const type = async (keys) => (
    plugin.onKey(keys),
    (await screen.lines()).slice(4).filter(Boolean)
  );
  return { screen, runs, done, type };
}

test('matches appear as one types, highlighted and counted, with past failures first', async () => {
  const { type, screen, runs } = open(
    TestNamePlugin,
    ['adds', 'Order a', 'order b', 'order c', 'order d'],
    { 'order c': 2 },
  );
  assert.deepEqual(await type('ORD'), [
    ' 4 tests match',
    '   order c  ✕ 2 failures',
    '   Order a',
    '   order b',
    '   … and 1 more',
  ]);
  assert.equal(screen.underlined(6), 'Ord');
  assert.deepEqual(await type('(\r'), [' Not a valid pattern yet']);
  await type('\x7fer [ab]\r');
  assert.deepEqual(runs, [{ mode: 'watch', testNamePattern: 'ORDer [ab]' }]);
});

test('keys move through the list, and Enter runs exactly the chosen entry', async () => {
  const { type, runs } = open(
    TestNamePlugin,
    Array.from({ length: 9 }, (_, i) => `f(${i})`),
  );
  const chosen = [];
  for (const key of [DOWN, DOWN, PAGE_DOWN, END, DOWN, UP, PAGE_UP, HOME, UP, END]) {
    chosen.push((await type(key)).find((line) => line.startsWith(' › '))?.slice(5, -1) ?? '-');
  }
  assert.equal(chosen.join(''), '01488740-8');
  await type('\r');
  assert.equal(runs[0].testNamePattern, '^f\\(8\\)$');
});

test('Escape cancels, and the key and prompt can be set', async () => {
  const { type, runs, done } = open(FileNamePlugin, ['a.test.js']);
  await Promise.all([assert.rejects(done), type('a\x1b')]);
  assert.deepEqual(runs, []);
  const config = { key: 'x', prompt: 'pick' };
  assert.deepEqual(
    [new FileNamePlugin({ config }).getUsageInfo(), new TestNamePlugin({}).getUsageInfo().key],
    [config, 't'],
  );
});

test('files are matched as Jest will match them', async () => {
  const { type, runs } = open(FileNamePlugin, ['lib/src/a.test.js', 'src/[id].test.js']);
  assert.deepEqual(await type('./src'), [' 1 file matches', '   src/[id].test.js']);
  await type(`${DOWN}\r`);
  assert.deepEqual(runs[0].testPathPatterns, ['^/app/src/\\[id\\]\\.test\\.js$']);
});

test('long and strange names stay on their line, with the match in view', async () => {
  const { type } = open(TestNamePlugin, [
    `${'漢'.repeat(40)}needle${'字'.repeat(40)}`,
    'needle\n\x1b[2J\u202e',
  ]);
  assert.deepEqual((await type('needle')).slice(1), [
    `   …${'漢'.repeat(14)}needle…`,
    '   needle⏎␛[2J\\u202e',
  ]);
});

test('a shortened name is never wider than its columns, and splits no character', () => {
  const widths = { a: 1, 漢: 2, '😀': 2, '👩‍👩‍👧': 2, 'e\u0301': 1, '🇳🇴': 2 };
  const chars = fc.array(fc.constantFrom(...Object.keys(widths)), { maxLength: 50, size: 'max' });
  const property = fc.property(
    chars,
    chars,
    fc.integer({ min: 5, max: 60 }),
    (left, right, columns) => {
      const start = left.join('').length;
      const [before, match, after] = fit(
        `${left.join('')}XYZ${right.join('')}`,
        start,
        start + 3,
        columns,
      );
      const width = [...new Intl.Segmenter().segment(before + after)].reduce(
        (sum, { segment }) => sum + (segment === '…' ? 1 : widths[segment]),
        3,
      );
      assert.deepEqual(
        [match, width <= columns, widthOf(before + match + after)],
        ['XYZ', true, width],
      );
    },
  );
  fc.assert(property, { seed: 3, numRuns: 500 });
});
