'use strict';
// Generates the tests of one entry of table.js, which explains the fields.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { after, before, describe, test } = require('node:test');
const { inBrowser } = require('../../support/browser');
const { hasNewer, Project } = require('../../support/project');
const { renameInBundle, renameInModule } = require('./names');

const DIST = 'node_modules/@x/soft-assert/dist';
const SHOWN = {
  failure: /<lost>/,
  code: /ERR_RUNNER_UNSUPPORTED/,
  'failure or code': /<lost>|ERR_RUNNER_UNSUPPORTED/,
};

/**
 * Source text of the functions that fixtures use. It needs the package as `api`. The check is of
 * the usual kind, but needs no library, so that it also runs in a browser.
 */
const helpersSource = ({ passes, settleTimeout }) => `
  api.softAssert.settleTimeout = ${settleTimeout};
  const bad = () => void api.soft(() => {
    if (!${passes}) throw Object.assign(new Error('<' + 'lost>'), { name: 'AssertionError' });
  });
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const take = () => { try { api.flush(); } catch {} };`;

/** A project that has its own copy of this package, in which names can be renamed. */
class RenamingProject {
  constructor(runner) {
    this.runner = runner;
    this.scratch = new Project({ runners: runner.versions, plainName: runner.runsInBrowser });
    this.scratch.unlink('@x/soft-assert');
    if (runner.copy) this.scratch.unlink(runner.copy);
    this.scratch.write('package.json', {});
    // The bundle has a minified copy of each internals.js, so its modules are loaded in its place.
    this.scratch.write(`${DIST}/soft-entry.js`, "module.exports = () => require('./node/soft');");
  }

  /** Returns the path of each file that may have a name, with the function that renames it there. */
  filesToRename({ alsoIn = [] }) {
    const { folder, runsInBrowser } = this.runner;
    if (runsInBrowser) {
      const bundles = fs.readdirSync(this.scratch.path(`${DIST}/browser`));
      const scripts = bundles.filter((file) => file.endsWith('.mjs'));
      return scripts.map((file) => [`${DIST}/browser/${file}`, renameInBundle]);
    }
    const modules = ['internals', ...alsoIn];
    return modules.map((file) => [`${DIST}/runners/${folder}/${file}.js`, renameInModule]);
  }

  async runWithout(name, group, run) {
    const files = this.filesToRename(group).map(([file, rename]) => {
      const original = this.scratch.read(file);
      return { file, original, renamed: rename(original, name) };
    });
    assert.ok(
      files.some(({ original, renamed }) => renamed !== original),
      `The built package does not use ${name}`,
    );
    for (const { file, renamed } of files) this.scratch.write(file, renamed);
    try {
      return await this.run(run);
    } finally {
      for (const { file, original } of files) this.scratch.write(file, original);
    }
  }

  async run({ fixture, adapter, parallel, passes = false }) {
    const { runner, scratch } = this;
    // The last resort waits this long for a flush, and only one fixture flushes.
    const settleTimeout = fixture === 'flushed' ? 30_000 : 100;
    assert.ok(runner.fixtures[fixture], `${runner.name} has no fixture "${fixture}"`);
    const source = helpersSource({ passes, settleTimeout }) + runner.fixtures[fixture];
    const args = runner.prepareRun(scratch, source, { adapter, parallel });
    const env = { NO_COLOR: '1', ...runner.env?.(scratch) };
    const running = scratch.spawn(runner.program ?? process.execPath, args, {
      timeout: 60_000,
      env,
    });
    const result = await running;
    const output = result.stdout + result.stderr;
    assert.ok(!running.child.killed, `The run did not end by itself\n${output}`);
    return { status: result.status, output };
  }
}

const titleOf = ({ fixture, adapter, parallel }) =>
  `${fixture}, ${parallel ? 'parallel' : 'serial'}, ${adapter ? 'with' : 'without'} the adapter`;

/** The control shows that the one failing check, and nothing else, decides the run's verdict. */
function defineControl(getProject, run) {
  test(`control: ${titleOf(run)}`, async () => {
    const passing = await getProject().run({ ...run, passes: true });
    assert.equal(passing.status, 0, passing.output);
    const { status, output } = await getProject().run(run);
    assert.notEqual(status, 0, output);
    assert.match(output, SHOWN.failure);
    assert.doesNotMatch(output, SHOWN.code);
  });
}

function defineCases(getProject, group, run) {
  for (const name of group.names) {
    test(`no ${name}: ${titleOf(run)}`, async () => {
      const { status, output } = await getProject().runWithout(name, group, run);
      assert.notEqual(status, 0, `The run passed\n${output}`);
      // The output shows that the run did not fail merely because the renaming broke our own code.
      for (const what of group.shows ?? ['failure or code'])
        assert.match(output, SHOWN[what] ?? what);
    });
    if (run.adapter || !group.sparesFlushedRuns) continue;
    test(`no ${name}: a run whose failure is flushed passes`, async () => {
      const flushed = { ...run, fixture: 'flushed' };
      const { status, output } = await getProject().runWithout(name, group, flushed);
      assert.equal(status, 0, output);
    });
  }
}

function testPrivateNames(runner) {
  const skip =
    runner.skip ||
    (runner.versions === 'newer' && !hasNewer && 'it needs Node 22') ||
    (runner.runsInBrowser && inBrowser.skip);
  // The cases of one runner share a project, so they run one at a time.
  describe(runner.name, { skip, concurrency: 1 }, () => {
    let project;
    before(() => (project = new RenamingProject(runner)));
    after(() => project.scratch.remove());
    const controlled = new Set();
    for (const group of runner.groups) {
      for (const adapter of group.adapter) {
        const run = { fixture: group.fixture, parallel: Boolean(group.parallel), adapter };
        if (!controlled.has(titleOf(run))) defineControl(() => project, run);
        controlled.add(titleOf(run));
        defineCases(() => project, group, run);
      }
    }
  });
}

module.exports = { RenamingProject, testPrivateNames };
