'use strict';
// Gives a test file a list of kept workers of its own, and declares tests of kept workers.

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { after } = require('node:test');
const { native } = require('../../dist/native');
const { DEFAULTS, define, FarmProject, root } = require('./farm');
const { removeFolder } = require('./remove-folder');

const KEEP_WARM = 120_000;
/** The name is short, because the path of a Unix socket has room for about 100 bytes. */
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'kept-'));
process.env.SOFT_ASSERT_WORKERS_DIR = folder;
after(() => removeFolder(folder));

const keptWorkers = () => new (native().KeptWorkers)(folder);

/** Ends all kept workers, and removes what killed ones have left in the folder. */
function reset() {
  keptWorkers().endAll();
  for (const name of fs.readdirSync(folder)) fs.rmSync(path.join(folder, name), { force: true });
}

/** Runs `soft-assert-workers`. */
const command = (args = [], options = {}) =>
  spawnSync(process.execPath, [path.join(root, 'dist/farm/keep/cli.js'), ...args], {
    encoding: 'utf8',
    ...options,
  });

class KeptProject extends FarmProject {
  constructor(options) {
    super({ keepWarm: KEEP_WARM }, options);
    this.write('package.json', {});
  }

  /** The process ids of the kept workers, in order. */
  kept() {
    return keptWorkers()
      .list()
      .map(({ pid }) => pid)
      .sort((a, b) => a - b);
  }

  passedOver() {
    return keptWorkers().lastPassedOver()?.reason;
  }

  notKept() {
    return keptWorkers().lastNotKept()?.reason;
  }

  /** Runs a farm of this process in the project's folder. Resolves with what `use` resolves with. */
  async session(file, use, { forkOptions, ...options } = {}) {
    const farm = this.open(file, {
      exposedMethods: ['pid', 'get', 'run'],
      forkOptions: { cwd: this.dir, ...forkOptions },
      ...options,
    });
    try {
      return await use(farm);
    } finally {
      await farm.end();
    }
  }

  /** Resolves with the id of the process that serves a farm's one call. */
  async pidOf(file, options) {
    return parseInt(await this.session(file, (farm) => farm.pid(), options));
  }

  /** Runs a program that has `Worker` and `sync`, and resolves with its output if it succeeds. */
  async program(text, options) {
    // On a busy machine, a worker can take longer to start than the default grace period lasts.
    const head = `const { Worker: Farm, sync } = require('@x/soft-assert');
      function Worker(file, options) {
        return new Farm(file, { workerGracefulExitTimeout: ${DEFAULTS.workerGracefulExitTimeout}, ...options });
      }`;
    const { status, stdout, stderr } = await this.run(
      `${head} (async () => { ${text} })();`,
      options,
    );
    assert.equal(status, 0, stderr);
    return stdout.trim();
  }

  async close() {
    await Promise.allSettled(this.farms.map((farm) => farm.end()));
    reset();
    this.remove();
  }
}

const withKeeping = (name, body, options) => define(name, () => new KeptProject(), body, options);

module.exports = { command, folder, KEEP_WARM, KeptProject, reset, withKeeping };
