'use strict';
// Generates a Jest suite, and measures the time or the peak memory of running it with one runner.
// With `edited`, the first test's source file changes before each run.

const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { text } = require('node:stream/consumers');
const { keepingFor } = require('../keeping');
const { serve } = require('../subject');
const { memory } = require('../usage');
const suites = require('./suites');

const [subject, workload] = process.argv.slice(2);
const [name, count, measured] = workload.split(' ');
const keeping = keepingFor(subject);

const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bench-')));
process.on('exit', () => fs.rmSync(dir, { recursive: true }));
fs.symlinkSync(path.join(__dirname, 'node_modules'), path.join(dir, 'node_modules'), 'junction');

const runner = require.resolve(
  subject.startsWith('ours') ? '../../dist/jest-tools/runner' : 'jest-runner',
);
const jest = {
  ...suites[name].config,
  cacheDirectory: '<rootDir>/cache',
  runner,
  // As if the package were installed, and not linked.
  transformIgnorePatterns: ['/node_modules/', '/dist/'],
};
const files = Array.from({ length: Number(count) }, (_, i) => suites[name].write(i));
for (const [file, content] of [
  ...files.flatMap(Object.entries),
  ['package.json', JSON.stringify({ jest })],
]) {
  fs.writeFileSync(path.join(dir, file), content);
}

let edits = 0;

async function round() {
  keeping.beforeRound();
  if (measured === 'edited')
    fs.appendFileSync(path.join(dir, Object.keys(files[0])[0]), `\nexport const v${++edits} = 0;`);
  const start = performance.now();
  const child = spawn(process.execPath, [require.resolve('jest/bin/jest'), '-w2'], {
    cwd: dir,
    env: { ...process.env, ...keeping.env },
  });
  let peak = 0;
  const sampler =
    measured === 'memory' && setInterval(() => (peak = Math.max(peak, memory(child.pid))), 100);
  const [report] = await Promise.all([text(child.stderr), once(child, 'close')]);
  clearInterval(sampler);
  assert.match(report, new RegExp(`Test Suites: ${count} passed`));
  return { value: sampler ? peak : performance.now() - start };
}

// The first run fills Jest's cache.
serve(round, { warmUps: Math.max(1, keeping.warmUps) });
