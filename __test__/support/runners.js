'use strict';
// Runs real test runners, and reads their reports. Failures in fixtures are tagged like `<a1>`.
// Each parameter `p` is a scratch folder: a `Project` of ./project.js.

const { stripVTControlCharacters } = require('node:util');

const tagsIn = (text) => [
  ...new Set(Array.from(text.matchAll(/<(?!anonymous)([a-z]+\d*)>/g), ([, tag]) => tag)),
];

/** Returns `passed`, `skipped`, or `failed` followed by the tags in the messages. */
const verdict = (status, messages) =>
  status === 'failed'
    ? ['failed', ...tagsIn(messages.join('\n'))].join(' ')
    : status.replace('pending', 'skipped');

/** Runs Jest or Vitest in the project `p`, and reads the JSON report, whose format they share. */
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
    [p.tool('jest/bin/jest.js'), '--json', '--outputFile=report.json', ...flags],
    options,
  );
}

/** `config` is source text: a whole configuration file, or only the object for its `test` key. */
function vitest(p, config, ...flags) {
  p.write(
    'vitest.config.mjs',
    config.includes('export default') ? config : `export default { test: ${config} };`,
  );
  const reporters = ['--reporter=default', '--reporter=json', '--outputFile=report.json'];
  return report(p, [p.tool('vitest/vitest.mjs'), 'run', ...reporters, ...flags]);
}

/** Source text of helpers for fixtures. It needs the `check` that `REQUIRE` or `IMPORT` defines. */
const HELPERS = `const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const bad = (tag) => void check.fail('<' + tag + '>');`;

const REQUIRE = `const { flush, group, proxy, SoftAssert } = require('@x/soft-assert'); const check = proxy(require('node:assert'));`;
const IMPORT = `import { flush, group, proxy, scoped, soft, SoftAssert, withSoft } from '@x/soft-assert'; import assert from 'node:assert'; const check = proxy(assert);`;

/** Returns `args` if the condition holds, and an empty array if not. */
const when = (condition, ...args) => (condition ? args : []);

module.exports = { HELPERS, IMPORT, jest, REQUIRE, tagsIn, verdict, vitest, when };
