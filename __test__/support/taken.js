'use strict';
// Runs the farm's tests of processes on workers that an earlier run has kept.

const { Worker } = require('../..');
const { DEFAULTS, FarmProject, useProcessMode } = require('./farm');
const { KEEP_WARM, reset } = require('./kept');
const { SKIP_WHILE_WARMING, takenFarm } = require('./taken-farm');

class TakenProject extends FarmProject {
  preamble = SKIP_WHILE_WARMING;

  constructor() {
    super({ keepWarm: KEEP_WARM });
  }

  open(file, options) {
    this.farms.push(takenFarm(Worker, file, { ...DEFAULTS, ...this.mode, ...options }));
    return this.farms.at(-1);
  }

  construct(source, options) {
    const args = [this.module(source), { ...DEFAULTS, ...this.mode, ...options }];
    const helper = JSON.stringify(require.resolve('./taken-farm'));
    return `require(${helper}).takenFarm(require('@x/soft-assert').Worker, ...${JSON.stringify(args)})`;
  }

  async close() {
    await Promise.allSettled(this.farms.map((farm) => farm.end()));
    reset();
    this.remove();
  }
}

/**
 * Call this before requiring test files.
 *
 * @param exceptions Maps the start of a test's name to the reason why kept workers differ there.
 */
module.exports = (exceptions = {}) =>
  useProcessMode({
    label: 'taken workers',
    createProject: () => new TakenProject(),
    skip: (name) => Object.entries(exceptions).find(([start]) => name.startsWith(start))?.[1],
  });
