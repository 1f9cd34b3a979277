'use strict';
// Makes each fallible step of the parent and of a worker fail in turn. fallible-steps/steps.js lists
// the steps, and scenario.js makes the calls.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { project, root } = require('../support/farm');
const { folder: keptFolder } = require('../support/kept');
const { ADDON_STEPS } = require('./fallible-steps/steps');

test('the list of steps has every export of the addon that can give a farm an error', () => {
  const folder = path.join(root, 'src/binding');
  const notOfFarms = ['errors.rs', 'queue.rs', 'soft.rs', 'text.rs', 'transform.rs'];
  const source = fs
    .readdirSync(folder)
    .filter((file) => !notOfFarms.includes(file))
    .map((file) => fs.readFileSync(path.join(folder, file), 'utf8'));
  const exported = /\)\]\s+pub (?:unsafe )?fn (\w+)[^{]*-> (?:napi::)?Result</g;
  const text = source.join('');
  const classAt = (index) =>
    text
      .slice(0, index)
      .match(/(?<=^impl )\w+/gm)
      .at(-1);
  const names = [...text.matchAll(exported)].map(({ 1: name, index }) =>
    name === 'new' ? classAt(index) : name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()),
  );
  assert.deepEqual(names.sort(), [...ADDON_STEPS].sort());
});

test('a step that fails costs at most one call', { timeout: 900_000 }, async (t) => {
  const p = project(t);
  const failedSteps = new Set();
  for (const mode of ['processes', 'threads', 'kept']) {
    for (const side of ['parent', 'worker']) {
      await t.test(`in the ${side} [${mode}]`, async () => {
        const args = [require.resolve('./fallible-steps/scenario'), p.dir, mode, side];
        const env = { SOFT_ASSERT_WORKERS_DIR: keptFolder };
        // The program exits by itself only if no failure has left a worker or a port behind.
        const { stdout, stderr, status } = await p.node(args, { env, timeout: 200_000 });
        assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
        const [faultless, ...runs] = stdout.trim().split('\n').map(JSON.parse);
        assert.deepEqual(faultless, { problems: {} });
        const isAcceptable = ({ problems }) =>
          Object.entries(problems).every(
            ([name, problem], i) => i === 0 && name !== 'end' && problem.startsWith('rejects'),
          );
        assert.deepEqual(
          runs.filter((run) => !isAcceptable(run)),
          [],
        );
        for (const { step, hasFailed } of runs) if (hasFailed) failedSteps.add(step);
      });
    }
  }
  assert.deepEqual(
    ADDON_STEPS.filter((step) => !failedSteps.has(step)),
    [],
  );
});
