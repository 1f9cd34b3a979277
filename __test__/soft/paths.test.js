'use strict';
// Paths and line ends as Windows has them: the system's own separator, a drive letter, and CRLF.

const assert = require('node:assert/strict');
const path = require('node:path');
const { test } = require('node:test');
const { project } = require('../support/project');
const { jest, vitest } = require('../support/runners');

const crlf = (text) => `${text}\n`.replaceAll('\n', '\r\n');
/** VS Code starts programs with a drive letter in lower case. */
const lowerDrive = (file) => file.replace(/^[A-Z]:/, (drive) => drive.toLowerCase());

const TEST = crlf(`test('NAME', () => {
  expect('<a1>').toBe(1);
  expect('<a2>').toBe(2);
  // hard
  expect('<a3>').toBe(3);
  expect('<a4>').toBe(4);
});`);

function suite(t) {
  const p = project(t);
  for (const name of ['soft', 'hard', 'other'])
    p.write(`src/${name}/a.test.js`, TEST.replace('NAME', name));
  const include = lowerDrive(p.path('src/**/*.test.js'));
  return [p, { include, exclude: path.join('src', 'hard', '**') }];
}

test("the report has the user's file and line, and quotes a call", async (t) => {
  const p = project(t);
  const body = `const check = proxy(assert);
    check.ok(
      1 > 2);
    check.fail('second');
    try { flush(); } catch (error) { console.log(JSON.stringify(error.toJSON().errors)); }`;
  for (const [name, head] of [
    [
      'app (x86)/a.cjs',
      `const { flush, proxy } = require('@x/soft-assert'), assert = require('node:assert');`,
    ],
    [
      'app (x86)/a.mjs',
      `import { flush, proxy } from '@x/soft-assert'; import assert from 'node:assert';`,
    ],
  ]) {
    const file = p.write(name, crlf(`${head}\n${body}`));
    const { stdout, stderr } = await p.node([file]);
    assert.equal(stderr, '');
    const errors = JSON.parse(stdout);
    assert.deepEqual(
      errors.map((it) => [it.file, it.line]),
      [
        [file, 3],
        [file, 5],
      ],
    );
    assert.match(errors[0].message, /check\.ok\(\s+1 > 2\)/);
    assert.doesNotMatch(errors[0].message, /\r/);
  }
});

test('Jest, with our runner and transformer, and a pattern for paths', async (t) => {
  const [p, options] = suite(t);
  const config = {
    runner: '@x/soft-assert/jest-runner',
    transform: { '\\.js$': ['@x/soft-assert/jest-transform', options] },
  };
  const patterns = [path.join('src', 'soft'), 'src/hard'];
  const { verdicts, messages, output } = await jest(p, config, '-w2', ...patterns);
  assert.deepEqual(verdicts, { soft: 'failed a1 a2 a3', hard: 'failed a1' }, output);
  assert.ok(messages.soft[1].includes(`${p.path('src/soft/a.test.js')}:3:18`), messages.soft[1]);
});

test('Vitest, with our plugin', async (t) => {
  const [p, options] = suite(t);
  const config = `import soft from '@x/soft-assert/vite';
    export default { plugins: [soft(${JSON.stringify(options)})], test: { globals: true } };`;
  const { verdicts, output } = await vitest(p, config, 'src/soft', 'src/hard');
  assert.deepEqual(verdicts, { soft: 'failed a1 a2 a3', hard: 'failed a1' }, output);
  assert.match(output, /src\/soft\/a\.test\.js:3:18/);
});
