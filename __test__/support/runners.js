'use strict';
// Runs real test runners, and reads their reports. Failures in fixtures are tagged like `<a1>`.

const { stripVTControlCharacters } = require('node:util');

const tagsIn = (text) => [
  ...new Set(Array.from(text.matchAll(/<(?!anonymous)([a-z]+\d*)>/g), ([, tag]) => tag)),
];

/** `passed`, `skipped`, or `failed` and the tags in the messages. */
const verdict = (status, messages) =>
  status === 'failed'
    ? ['failed', ...tagsIn(messages.join('\n'))].join(' ')
    : status.replace('pending', 'skipped');

/** Jest and Vitest write the same JSON. */
async function report(p, args, options) {
  const run = await p.node(args, options);
  const output = stripVTControlCharacters(run.stdout + run.stderr);
  let files;
  try {
    files = JSON.parse(p.read('report.json')).testResults;
  } catch {
    throw new Error(`No report:\n${output}`);
  }
  const tests = files.flatMap((file) => file.assertionResults);
  return {
    ...run,
    output,
    files: Object.fromEntries(files.map((file) => [file.name.slice(p.dir.length + 1), file])),
    messages: Object.fromEntries(
      tests.map((it) => [it.title, it.failureMessages.map(stripVTControlCharacters)]),
    ),
    verdicts: Object.fromEntries(
      tests.map((it) => [it.title, verdict(it.status, it.failureMessages)]),
    ),
  };
}

/** The last argument may be options for `spawn`. */
function jest(p, config, ...flags) {
  const options = typeof flags.at(-1) === 'object' ? flags.pop() : {};
  p.write('package.json', { jest: { cacheDirectory: '<rootDir>/cache', ...config } });
  return report(
    p,
    ['node_modules/jest/bin/jest.js', '--json', '--outputFile=report.json', ...flags],
    options,
  );
}

/** `config` is source text. */
function vitest(p, config, ...flags) {
  p.write(
    'vitest.config.mjs',
    config.includes('export default') ? config : `export default { test: ${config} };`,
  );
  const reporters = ['--reporter=default', '--reporter=json', '--outputFile=report.json'];
  return report(p, ['node_modules/vitest/vitest.mjs', 'run', ...reporters, ...flags]);
}

/** Source text for any runner that has `describe`, `it` and hooks, given `check` and `flush`. */
const COMMON = `
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const bad = (tag) => void check.fail('<' + tag + '>');
  it('two', () => { bad('a1'); bad('a2'); });
  it('next', () => { check.ok(true); });
  it('async', async () => { bad('b1'); await sleep(5); bad('b2'); });
  it('then hard', () => { bad('c1'); throw new TypeError('<c2>'); });
  it('not awaited', () => { check.rejects(sleep(30), Error, '<d1>'); });
  it('grouped', () => { group('<label>', () => bad('e1')); });
  it('flushed by hand', () => { bad('f1'); try { flush(); } catch {} });
  describe('hooks', () => {
    beforeEach(() => { bad('before'); });
    afterEach(async () => { await sleep(5); bad('after'); });
    it('with hooks', () => { bad('body'); });
  });
  describe('clean body', () => {
    afterEach(() => { bad('after'); });
    it('only a hook fails', () => {});
    it('a later test runs', () => {});
  });
  describe('outside callback', () => {
    let queue = [], timer;
    BEFORE_ALL(() => { timer = setInterval(() => queue.splice(0).forEach((job) => job()), 2); });
    AFTER_ALL(() => { clearInterval(timer); });
    it('called from outside', () => new Promise((resolve) => queue.push(() => { bad('g1'); resolve(); })));
  });
`;

const COMMON_VERDICTS = {
  two: 'failed a1 a2',
  next: 'passed',
  async: 'failed b1 b2',
  'then hard': 'failed c1 c2',
  'not awaited': 'failed d1',
  grouped: 'failed label e1',
  'flushed by hand': 'passed',
  'with hooks': 'failed before body after',
  'only a hook fails': 'failed after',
  'a later test runs': 'failed after',
  'called from outside': 'failed g1',
};

const common = (beforeAll = 'beforeAll', afterAll = 'afterAll') =>
  COMMON.replace('BEFORE_ALL', beforeAll).replace('AFTER_ALL', afterAll);

const REQUIRE = `const { flush, group, proxy, SoftAssert } = require('@x/soft-assert'); const check = proxy(require('node:assert'));`;
const IMPORT = `import { flush, group, proxy, SoftAssert, withSoft } from '@x/soft-assert'; import assert from 'node:assert'; const check = proxy(assert);`;

module.exports = { common, COMMON_VERDICTS, IMPORT, jest, REQUIRE, tagsIn, verdict, vitest };
