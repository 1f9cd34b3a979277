'use strict';

const assert = require('node:assert/strict');
const { broadcast, FifoQueue, stream, sync, withOptions } = require('../..');
const { inBoth, rejection, thrown } = require('../support/farm');

const FAILS = `exports.fail = function failInWorker() { throw new Error('no'); };
  exports.items = function* () { exports.fail(); };
  exports.crash = () => process.exit(0);
  exports.throwPlain = () => { throw { message: 'plain' }; };`;

inBoth("an error's stack ends with the functions that await the call", async (p) => {
  const farm = p.farm(FAILS);
  const queued = p.farm(FAILS, { taskQueue: new (class extends FifoQueue {})() });
  async function awaitsCall(call) {
    await call();
  }
  const calls = {
    failInWorker: [
      () => farm.fail(),
      () => queued.fail(),
      () => broadcast(farm).fail(),
      () => Promise.all([farm.echo(), farm.fail().then(String)]),
      () => stream(farm).items().next(),
    ],
    'exit code 0': [() => farm.crash()],
    'its timeout': [() => withOptions(farm, { timeout: 20 }).hold('never')],
  };
  for (const [own, list] of Object.entries(calls)) {
    for (const call of list) {
      const { stack } = await rejection(awaitsCall(call));
      assert.match(stack, new RegExp(`${own}[^]*at async awaitsCall .*call-site.test.js`));
    }
  }
  assert.deepEqual(await rejection(farm.throwPlain()), { message: 'plain' });
});

inBoth('frames in node_modules are shown only with captureCallStacks', async (p) => {
  const tool = require(
    p.write('node_modules/tool.js', 'exports.build = async (farm) => void (await farm.fail());'),
  );
  const stackOf = async (options) => (await rejection(tool.build(p.farm(FAILS, options)))).stack;
  assert.doesNotMatch(await stackOf({}), /tool\.js/);
  assert.match(await stackOf({ captureCallStacks: true }), /tool\.js/);
});

inBoth("a blocking call's error shows its caller", async (p) => {
  const farm = p.farm(FAILS);
  const blocks = () => sync(farm).fail();
  assert.match(thrown(blocks).stack, /failInWorker[^]*at blocks .*call-site.test.js/);
});

inBoth('with captureCallStacks, it shows a caller that does not await the call', async (p) => {
  const startsCall = (farm) => farm.fail();
  const stackOf = async (options) => (await rejection(startsCall(p.farm(FAILS, options)))).stack;
  assert.doesNotMatch(await stackOf({}), /startsCall/);
  assert.match(await stackOf({ captureCallStacks: true }), /failInWorker[^]*at startsCall /);
});
