'use strict';
// The docs' examples of soft assertions, as they are printed.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { snippet } = require('../support/docs');
const { project } = require('../support/project');
const { jest, vitest } = require('../support/runners');

const linesOf = (text) =>
  text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

/** Jest on the project's own jest.config.js. */
const configured = (p, ...flags) =>
  jest(p, {}, '--config=jest.config.js', '--cacheDirectory=cache', ...flags);

test("the README's set-up, test and report, with the faster runner too", async (t) => {
  const p = project(t);
  p.write('adapter.js', snippet('README.md', 'setupFilesAfterEnv'));
  p.write('runner.js', snippet('README.md', 'jest-runner'));
  p.write('order.test.js', snippet('README.md', 'order.test.js'));
  const shown = linesOf(snippet('README.md', '● order'));
  for (const config of [
    `require('./adapter')`,
    `{ ...require('./adapter'), ...require('./runner') }`,
  ]) {
    p.write('jest.config.js', `module.exports = ${config};`);
    const { output, status } = await configured(p);
    assert.deepEqual([status, linesOf(output).filter((line) => shown.includes(line))], [1, shown]);
  }
});

test('the first scope, and the report that it throws', async (t) => {
  const p = project(t);
  p.write('order.test.js', snippet('docs/soft-assertions.md', 'softly(() =>'));
  const { stdout } = await p.run(
    `try { require('./order.test.js'); } catch (error) { console.log(error.message); }`,
  );
  const report = snippet('docs/soft-assertions.md', 'Total failures');
  assert.equal(stdout, report.replaceAll('/shop/order.test.js', p.path('order.test.js')));
});

test('a folded report', async (t) => {
  const p = project(t);
  p.write('users.js', snippet('docs/report.md', 'checkUser'));
  const { stdout } =
    await p.run(`process.on('uncaughtException', (error) => console.log(error.message));
    setImmediate(require, './users.js');`);
  const report = snippet('docs/report.md', 'Total failures');
  assert.equal(stdout, report.replaceAll('/shop/users.js', p.path('users.js')));
});

test('each, and a screenshot at the moment of failure', async (t) => {
  const { stdout } = await project(t)
    .run(`const { collect, each, onFailure, proxy, withSoft } = require('@x/soft-assert');
    const [assert, expect] = [proxy(require('node:assert')), withSoft(require('expect').expect)];
    const pages = [{ url: '/a' }, { url: '/b' }], load = async (url) => ({ status: url === '/a' ? 200 : 404 });
    const page = { at: '/', goto: (url) => (page.at = url), waitForSelector: () => Promise.reject(new Error()),
      screenshot: () => new Promise((resolve) => setTimeout(() => resolve(page.at), 20)) };
    const save = (_, image) => console.log(image);
    collect(async () => { ${snippet('docs/soft-assertions.md', 'await each')} ${snippet('docs/report.md', 'onFailure')} })
      .then(([first]) => console.log(first.groups));`);
  assert.equal(stdout, "/\n[ '/b' ]\n");
});

test('hard, passes and warn', async (t) => {
  const p = project(t);
  const { status, stdout, stderr } =
    await p.run(`const { collect, hard, passes, warn, withSoft } = require('@x/soft-assert');
    const expect = withSoft(require('expect').expect);
    const job = { state: 'running' }, response = { status: 200, body: { id: 8 }, time: 150 };
    async function waitFor(check) { try { check(); } catch { job.state = 'done'; console.log('again'); check(); } }
    collect(async () => { ${snippet('docs/soft-assertions.md', 'waitFor')} })
      .then((failures) => console.log(failures.map((it) => it.matcherResult.actual)));`);
  assert.deepEqual([status, stdout], [0, 'again\n[ 8 ]\n']);
  assert.match(stderr, /toBeLessThan/);
});

test("Mocha's adapter, with the command in the example", async (t) => {
  const p = project(t);
  const source = snippet('docs/runners.md', 'mocha --require');
  p.unlink('mocha');
  p.write('order.test.js', source);
  const { status, stdout } = await p.node([
    p.tool('mocha/bin/mocha.js'),
    .../`mocha (.*)`/.exec(source)[1].split(' '),
  ]);
  assert.equal(status, 1);
  assert.match(stdout, /1 failing[^]*4 == 5[^]*milk/);
});

test("Jest's expect.soft, and the runner's options and plugins", async (t) => {
  const p = project(t);
  p.write('tools.js', snippet('docs/jest-tools.md', 'fileTimeout'));
  p.write(
    'jest.config.js',
    `module.exports = { ...require('./tools'), setupFilesAfterEnv: ['@x/soft-assert/jest'] };`,
  );
  p.write(
    'a.test.js',
    `const order = { total: 0, items: [] }; ${snippet('docs/runners.md', 'the total')}`,
  );
  const { messages } = await configured(p);
  assert.equal(messages.order.length, 2);
  assert.match(messages.order.join(), /the total[^]*toHaveLength/);
});

test("Vitest's own expect.soft", async (t) => {
  const p = project(t);
  const orders = 'const orders = [{ id: 7, total: 1 }, { id: 8, total: 10 }];';
  p.write('a.test.mjs', orders + snippet('docs/runners.md', 'of orders'));
  const { messages, output } = await vitest(p, "{ setupFiles: ['@x/soft-assert/vitest'] }");
  assert.equal(messages.orders.length, 1);
  assert.match(messages.orders[0], /order 7: expected 1 to be 10/);
  assert.match(output, /failed inside warn[^]*length of 3/);
});

test('path patterns', () => {
  const source = snippet('docs/jest-tools.md', 'TestPathPatterns');
  assert.equal(
    require('node:vm').runInThisContext(`(require) => eval(${JSON.stringify(source)})`)(require),
    true,
  );
});

const PLAIN = `test('plain', () => { expect('<a1>').toBe(1); expect('<a2>').toBe(2); });
  test('marked', () => {
    const response = undefined;
    ${snippet('docs/soft-by-default.md', '// hard')}
    expect('<b1>').toBe(1);
  });`;
const VERDICTS = { plain: 'failed a1 a2', marked: 'failed' };

test('soft by default under Vitest', async (t) => {
  const p = project(t);
  p.write('a.test.js', PLAIN);
  const { verdicts } = await vitest(
    p,
    snippet('docs/soft-by-default.md', 'vitest.config.js'),
    '--globals',
  );
  assert.deepEqual(verdicts, VERDICTS);
});

test('soft by default under Jest', async (t) => {
  const p = project(t);
  p.write('a.test.ts', PLAIN);
  p.write('jest.config.js', snippet('docs/soft-by-default.md', '@swc/jest'));
  assert.deepEqual((await configured(p)).verdicts, VERDICTS);
});
