'use strict';
// Times one tool's build, and checks that its output is the same as with jest-worker.

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { keepingFor } = require('../keeping');
const { serve } = require('../subject');

const [subject, tool] = process.argv.slice(2);
const keeping = keepingFor(subject);

const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bench-')));
process.on('exit', () => fs.rmSync(dir, { recursive: true }));
const [src, out] = ['src', 'out'].map((name) => path.join(dir, name));
fs.cpSync(path.dirname(require.resolve('lodash-es')), src, { recursive: true });

function build(through) {
  fs.rmSync(out, { recursive: true, force: true });
  const flags = through === 'ours' ? ['--require', require.resolve('./override')] : [];
  keeping.beforeRound();
  const start = performance.now();
  const used = execFileSync(process.execPath, [...flags, require.resolve('./tools'), tool], {
    cwd: dir,
    env: { ...process.env, ...keeping.env },
  });
  const value = performance.now() - start;
  assert.equal(String(used).trim(), through);
  const read = (file) => [file, fs.readFileSync(path.join(out, file), 'utf8')];
  return { value, files: fs.readdirSync(out).map(read) };
}

// The build that gives the expected output is also the warm-up.
const expected = build('jest-worker').files;
assert.ok(expected.length >= 2);

serve(
  () => {
    const { value, files } = build(subject.startsWith('ours') ? 'ours' : subject);
    assert.deepEqual(files, expected);
    return { value };
  },
  { warmUps: keeping.warmUps },
);
