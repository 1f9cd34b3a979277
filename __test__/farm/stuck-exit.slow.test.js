'use strict';
// A worker process whose exit never finishes. Each test waits for the timeout of that exit.

const assert = require('node:assert/strict');
const { describe } = require('node:test');
const { inProcesses, range, rejection } = require('../support/farm');

const BLOCK = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0';

describe('a worker process', { concurrency: true }, () => {
  inProcesses('is ended if its exit is stuck, and its call is retried', async (p) => {
    const preload = p.file(`process.reallyExit = () => ${BLOCK});`);
    const farm = p.farm(
      `exports.flaky = () => {
        if (fs.existsSync(LOG) && fs.readFileSync(LOG, 'utf8').includes('died')) return 'retried';
        log('died');
        process.exit(7);
      };`,
      { forkOptions: { execArgv: ['--require', preload] } },
    );
    assert.equal(await farm.flaky(), 'retried');
  });

  inProcesses('keeps its exit code if Node deadlocks', async (p) => {
    // With these flags, Node 24 deadlocks in most exits.
    const execArgv = ['--stress-concurrent-allocation', '--max-old-space-size=32'];
    const source = `
      exports.exit = () => sleep(100).then(() => process.exit(7));
      exports.uncaught = () => new Promise(() => setTimeout(() => { throw new Error('a'); }, 100));`;
    const exitCodeOf = async (method) => {
      const farm = p.farm(source, { maxRetries: 0, forkOptions: { execArgv } });
      return (await rejection(farm[method]())).exitCode;
    };
    const calls = range(3).flatMap(() => [exitCodeOf('exit'), exitCodeOf('uncaught')]);
    assert.deepEqual(await Promise.all(calls), [7, 1, 7, 1, 7, 1]);
  });

  inProcesses('gets as long as its exit listeners need', async (p) => {
    const source = `exports.setup = () =>
        void process.on('exit', () => { ${BLOCK}, 11_000); log('finished'); });
      exports.exit = () => process.exit(7);
      exports.uncaught = () => new Promise(() => setTimeout(() => { throw new Error('a'); }));`;
    const farm = p.farm(source, { numWorkers: 2, maxRetries: 0 });
    await Promise.all([rejection(farm.exit()), rejection(farm.uncaught())]);
    assert.deepEqual(p.logged(), ['finished', 'finished']);
  });

  inProcesses('is not ended for an error that it has handled', async (p) => {
    const farm = p.farm(`
      exports.setup = () => void process.on('uncaughtException', () => log('handled'));
      exports.survive = () => (setTimeout(() => { throw new Error('a'); }), sleep(11_000));`);
    await farm.survive();
    assert.deepEqual(p.logged(), ['handled']);
  });
});
