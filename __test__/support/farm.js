'use strict';
// Declares tests of the farm. `inProcesses`, `inThreads` and `inBoth` give a test a `FarmProject`,
// which writes worker modules and ends its farms afterwards.

const fs = require('node:fs');
const { test } = require('node:test');
const { Worker } = require('../..');
const { DEFINE_LOG } = require('./log');
const { Project } = require('./project');

/**
 * Returns the source text that every worker module starts with. `log` is the path of the project's
 * log file.
 */
const basics = (log) => `
  const fs = require('node:fs');
  const { messageParent } = require('@x/soft-assert');
  const LOG = ${JSON.stringify(log)};
  ${DEFINE_LOG}
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  exports.echo = (value) => value;
  exports.id = () => Number(process.env.JEST_WORKER_ID);
  exports.pid = () => process.pid + '/' + require('node:worker_threads').threadId;
  exports.note = (tag) => (log(tag), tag);
  exports.nap = (ms) => sleep(ms);
  exports.hold = async (tag) => {
    log(tag);
    while (!fs.existsSync(LOG + '.' + tag)) await sleep(5);
    return exports.id();
  };
`;

/** The exit timeout is generous, so that a slow machine is not taken for a stuck worker. */
const DEFAULTS = { numWorkers: 1, workerGracefulExitTimeout: 10_000 };

class FarmProject extends Project {
  farms = [];
  /** Source text that goes before all else in each worker module. */
  preamble = '';

  constructor(mode, projectOptions) {
    super(projectOptions);
    this.mode = mode;
    this.threads = Boolean(mode.enableWorkerThreads);
  }

  module(source = '') {
    return this.file(this.preamble + basics(this.log) + source);
  }

  open(file, options) {
    this.farms.push(new Worker(file, { ...DEFAULTS, ...this.mode, ...options }));
    return this.farms.at(-1);
  }

  farm(source, options) {
    return this.open(this.module(source), options);
  }

  async close() {
    await Promise.allSettled(this.farms.map((farm) => farm.end()));
    this.remove();
  }

  /** Lets `hold(tag)` return. */
  release(tag) {
    fs.writeFileSync(`${this.log}.${tag}`, '');
  }

  /** Returns the source text of an expression that makes a farm in this test's mode. */
  construct(source, options) {
    const args = [this.module(source), { ...DEFAULTS, ...this.mode, ...options }];
    return `new (require('@x/soft-assert').Worker)(...${JSON.stringify(args)})`;
  }
}

function define(name, createProject, body, options) {
  test(name, { timeout: 120_000, ...options }, async (t) => {
    const project = createProject();
    t.after(() => project.close());
    // Only a project that must first start Redis has `ready` (see ./remote.js).
    await project.ready;
    await body(project, t);
  });
}

/**
 * A function like `inBoth`, which remote/table.slow.test.js sets to run tests through Redis. While
 * it is set, `everywhere` declares its tests with it, and `inProcesses`, `inThreads` and `inBoth`
 * declare nothing.
 */
let otherMode;
const useMode = (mode) => (otherMode = mode);

/**
 * While this is set, as by ./taken.js, `inProcesses` declares its tests with this mode's project, and
 * `inThreads` declares nothing.
 */
let processMode;
const useProcessMode = (mode) => (processMode = mode);

function inProcesses(name, body, options) {
  if (otherMode) return;
  const { label, createProject, skip } = processMode ?? {
    label: 'processes',
    createProject: () => new FarmProject({}),
  };
  define(`${name} [${label}]`, createProject, body, {
    ...options,
    skip: options?.skip || skip?.(name),
  });
}

function inThreads(name, body, options) {
  if (otherMode || processMode) return;
  define(`${name} [threads]`, () => new FarmProject({ enableWorkerThreads: true }), body, options);
}

function inBoth(...args) {
  inProcesses(...args);
  inThreads(...args);
}

/** Declares a test that must also pass on a remote farm. */
const everywhere = (...args) => (otherMode ?? inBoth)(...args);

const range = (count) => Array.from({ length: count }, (_, i) => i);

/**
 * Keeps the event loop from turning until `condition` holds. Returns false if it still does not
 * after about 15 seconds.
 */
function blockUntil(condition) {
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let i = 0; i < 3000 && !condition(); i++) Atomics.wait(pause, 0, 0, 5);
  return condition();
}

/**
 * Source text that cancels every timer on which `unref` is called. That stops the farm's watchdog,
 * whose checks would hide a lost wake-up.
 */
const DISABLE_WATCHDOG = `{
  const timer = setTimeout(() => {});
  Object.getPrototypeOf(timer).unref = function () { clearTimeout(this); return this; };
}`;

/**
 * Keeps warnings from being printed. Returns a function that gives the messages of the warnings
 * with a given code.
 */
function warnings(t) {
  const { mock } = t.mock.method(process, 'emitWarning', () => {});
  return (code) =>
    mock.calls.filter((call) => call.arguments[1]?.code === code).map((call) => call.arguments[0]);
}

module.exports = {
  ...require('./platform'),
  ...require('./project'),
  blockUntil,
  DEFAULTS,
  define,
  everywhere,
  FarmProject,
  inBoth,
  inProcesses,
  inThreads,
  DISABLE_WATCHDOG,
  range,
  useMode,
  useProcessMode,
  warnings,
};
