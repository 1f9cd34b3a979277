'use strict';
// Checks that the table of private-names.slow.test.js is complete, and the form of the error that
// an adapter throws for a runner that it cannot work with.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { foldersWithInternals, namesIn } = require('./private-names/names');
const table = require('./private-names/table');

for (const folder of foldersWithInternals()) {
  test(`each name in ${folder}/internals.ts is taken away by a test, or excused`, () => {
    const entries = table.filter((entry) => entry.folder === folder);
    const covered = entries.flatMap(({ groups }) => groups.flatMap(({ names }) => names));
    const excused = entries.flatMap(({ excused = {} }) => Object.values(excused).flat());
    const names = namesIn(folder);
    const file = `__test__/runners/private-names/runners/${folder}.js`;
    const unknown = names.filter((name) => !covered.includes(name) && !excused.includes(name));
    assert.deepEqual(unknown, [], `Add these names to ${file}: ${unknown.join(', ')}`);
    const needless = excused.filter((name) => !names.includes(name) || covered.includes(name));
    assert.deepEqual(needless, [], `Remove these excuses from ${file}: ${needless.join(', ')}`);
  });
}

async function assertRefused(running, pattern) {
  const { status, stdout, stderr } = await running;
  assert.notEqual(status, 0);
  assert.match(stdout + stderr, pattern);
}

test('the error names the adapter and what is missing, and has a code', (t) => {
  const source = `delete require('mocha').Runner.prototype.hookDown; require('@x/soft-assert/mocha');`;
  return assertRefused(
    project(t).run(source),
    /mocha cannot work .* no hookDown[^]*code: 'ERR_RUNNER_UNSUPPORTED'/,
  );
});

test('Jasmine, outside its runner', (t) =>
  assertRefused(project(t).run("require('@x/soft-assert/jasmine')"), /ERR_ADAPTER_MISPLACED/));
