'use strict';
// The binaries of Bun and Deno in `__test__/runtimes`, which scripts/test.js installs.

const fs = require('node:fs');
const path = require('node:path');
const { readJUnit } = require('../contract/fixture/reporters');
const { Project, root } = require('./project');
const { verdict } = require('./runners');

const modules = path.join(root, '__test__/runtimes/node_modules');

const isLinuxX64 = `${process.platform}-${process.arch}` === 'linux-x64';
const hasGlibc = () => process.report.getReport().header.glibcVersionRuntime !== undefined;

/** Options for a test that needs either runtime. */
const withRuntimes = {
  skip: !(isLinuxX64 && hasGlibc()) && 'Bun and Deno are installed only for Linux x64 with glibc',
};

const BUN = path.join(modules, '@oven/bun-linux-x64/bin/bun');
const DENO = path.join(modules, '@deno/linux-x64-glibc/deno');

/** Returns variables that keep a runtime off the network, and its caches inside the project. */
const runtimeEnv = (project) => ({
  NO_COLOR: '1',
  RUST_BACKTRACE: '0',
  DO_NOT_TRACK: '1',
  BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0',
  DENO_NO_UPDATE_CHECK: '1',
  DENO_DIR: project.path('deno-cache'),
});

/** Deno resolves `npm:@x/soft-assert` only if the project's package.json has this. */
const DENO_MANIFEST = { type: 'commonjs', dependencies: { '@x/soft-assert': '*' } };

/**
 * A project with a copy of this package, in which `test` starts `bun test` or `deno test`. Deno
 * takes a linked package for the user's own code.
 */
class RuntimeProject extends Project {
  /** @param junitFlags Make the runner write junit.xml. */
  constructor(binary, junitFlags) {
    super();
    Object.assign(this, { binary, junitFlags });
    this.unlink('@x/soft-assert');
    this.write('package.json', DENO_MANIFEST);
  }

  /** In the result, `tests` has the entries of the JUnit report, and `verdicts` theirs, by title. */
  async test(...args) {
    fs.rmSync(this.path('junit.xml'), { force: true });
    const run = await this.spawn(this.binary, ['test', ...this.junitFlags, ...args], {
      env: runtimeEnv(this),
    });
    const entries = fs.existsSync(this.path('junit.xml')) ? readJUnit(this.read('junit.xml')) : [];
    const byTitle = (valueOf) => Object.fromEntries(entries.map((it) => [it.title, valueOf(it)]));
    return {
      status: run.status,
      output: run.stdout + run.stderr,
      tests: byTitle((it) => it),
      verdicts: byTitle(({ status, messages }) => verdict(status, messages)),
    };
  }
}

module.exports = { BUN, DENO, DENO_MANIFEST, modules, runtimeEnv, RuntimeProject, withRuntimes };
