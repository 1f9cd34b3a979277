'use strict';
// Makes a farm whose workers another process has started and kept. Run as a program, this file is
// that other process.

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { native } = require('../../dist/native');

const countKept = () =>
  new (native().KeptWorkers)(process.env.SOFT_ASSERT_WORKERS_DIR).list().length;

/**
 * Goes at the start of a worker module. In the run that only starts the workers, the module does
 * nothing, and the next run loads it as if for the first time.
 */
const SKIP_WHILE_WARMING = `if (require('node:fs').existsSync(__filename + '.warming'))
  return void delete require.cache[__filename];`;

/** `Farm` is the caller's `Worker`, which under `npm run cross` may be another copy's. */
function takenFarm(Farm, file, options) {
  const { forkOptions, keepWarm, numWorkers, minWorkers = numWorkers, idleTimeout } = options;
  const canWarm = fs.existsSync(file) && fs.readFileSync(file, 'utf8').includes(SKIP_WHILE_WARMING);
  if (!canWarm) return new Farm(file, options);
  fs.writeFileSync(`${file}.warming`, '');
  const entry = Object.keys(require.cache).find((it) => require.cache[it].exports?.Worker === Farm);
  const warming = JSON.stringify([entry, file, { forkOptions, keepWarm, numWorkers }]);
  execFileSync(process.execPath, [...process.execArgv, __filename, warming], { stdio: 'ignore' });
  fs.rmSync(`${file}.warming`);
  const before = countKept();
  const farm = new Farm(file, options);
  const startsWorkers = minWorkers > 0 && idleTimeout === undefined;
  if (startsWorkers && !forkOptions && options.idleMemoryLimit !== 0 && countKept() >= before) {
    void farm.end();
    assert.fail('The farm has taken no worker');
  }
  return farm;
}

if (require.main === module) {
  const [entry, file, options] = JSON.parse(process.argv[2]);
  const { Worker } = require(entry);
  new Worker(file, { ...options, exposedMethods: [], workerGracefulExitTimeout: 30_000 }).end();
}

module.exports = { SKIP_WHILE_WARMING, takenFarm };
