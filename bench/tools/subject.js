'use strict';
// Runs one subject of a benchmark from index.js, in a process of its own.

const assert = require('node:assert/strict');
const { serve, timed } = require('../subject');

const [subject, name] = process.argv.slice(2);

const files = () =>
  Array.from(
    { length: 100_000 },
    (_, i) => `/app/packages/p${i % 90}/src/feature-${i}/view.test.js`,
  );

const rounds = {
  transform() {
    const test = (i) => `it('totals order ${i}', async () => {
  const order = await load({ id: ${i}, lines: [1, 2, 3] });
  // hard
  expect(order).toBeDefined();
  expect(order.total).toBe(${i} + 6);
  expect(order.lines).toEqual(expect.arrayContaining([1]));
  await waitFor(() => {
    expect(order.sent).toBe(true);
  });
});\n`;
    const source = Array.from({ length: 200 }, (_, i) => test(i)).join('');
    const filename = '/project/a.test.js';
    const options = {
      filename,
      sourceMaps: true,
      configFile: false,
      plugins: [require('@x/soft-assert/babel')],
    };
    const { transform } = require('@x/soft-assert/vite')();
    const run =
      subject === 'ours'
        ? () => transform(source, filename)
        : () => require('@babel/core').transformSync(source, options);
    assert.equal(run().code.match(/try ?\{/g).length, 400);
    return () => timed(10, 'ms', () => Array.from({ length: 10 }, run));
  },

  pattern() {
    const { TestPathPatterns } = require(subject === 'ours' ? '@x/soft-assert/pattern' : subject);
    const paths = files();
    return () =>
      timed(1, 'ms', () => {
        const executor = new TestPathPatterns(['./packages/p7/', 'feature-5000\\d/']).toExecutor({
          rootDir: '/app',
        });
        assert.equal(paths.filter((file) => executor.isMatch(file)).length, 1122);
      });
  },

  /** Types a pattern into a watch plugin, and reports the slowest keystroke. */
  keystroke() {
    let screen;
    const Plugin = require(`@x/soft-assert/watch-${subject}`);
    const plugin = new Plugin({ stdout: { write: (text) => (screen = text), rows: 50 } });
    const testPaths = files();
    const testResults = testPaths.map((file, i) => ({
      testFilePath: file,
      testResults: [{ fullName: `the view of feature-${i} renders` }],
    }));
    plugin.apply({
      onTestRunComplete: (listener) => listener({ testResults }),
      onFileChange: (listener) =>
        listener({ projects: [{ config: { rootDir: '/app' }, testPaths }] }),
    });
    plugin.run({ rootDir: '/app' });
    return async () => {
      const samples = [];
      for (const key of '\x15feature-9999.')
        samples.push(await timed(1, 'ms', () => plugin.onKey(key)));
      assert.match(screen, / 11 \w+ match/);
      return samples.sort((a, b) => b.value - a.value)[0];
    };
  },
};

serve(rounds[name](), { warmUps: 3 });
