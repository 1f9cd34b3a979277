'use strict';

const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { collect, onFailure, sync, withOptions } = require('../..');
const { inBoth, range, sleep } = require('../support/farm');

inBoth(
  'a call inherits no store from the module, from setup or from an earlier call',
  async (p) => {
    const farm = p.farm(`const store = new (require('node:async_hooks').AsyncLocalStorage)();
    store.enterWith('module');
    exports.setup = () => store.enterWith('setup');
    exports.enter = () => { const inherited = store.getStore(); store.enterWith('call'); return inherited; };
    exports.enterAsync = async () => { const inherited = exports.enter(); await null; exports.enter(); return inherited; };`);
    const method = (i) => (i % 3 ? farm.enter : farm.enterAsync);
    const inherited = await Promise.all(range(600).map((i) => method(i)()));
    // These calls each find the worker asleep.
    for (const i of range(6)) inherited.push(await sleep(10).then(method(i)));
    assert.deepEqual([...new Set(inherited)], [undefined]);
  },
);

inBoth("a call's listeners run in the context of its caller", async (p, t) => {
  const store = new AsyncLocalStorage();
  const farm = store.run('farm', () =>
    p.farm(`exports.talk = (name) => messageParent(name);
      exports.check = (name) => void require('@x/soft-assert').proxy(require('node:assert')).fail(name);`),
  );
  const heard = [];
  const onMessage = (name) => heard.push([name, store.getStore()]);
  t.after(onFailure((error) => onMessage(error.message)));
  const callers = {
    option: (name) => withOptions(farm, { onMessage }).talk(name),
    promise(name) {
      const call = farm.talk(name);
      call.UNSTABLE_onCustomMessage(onMessage);
      return call;
    },
    failure: (name) => collect(() => farm.check(name)),
    // The messages of the other calls arrive while this one blocks.
    blocking: (name) => sync(withOptions(farm, { onMessage })).talk(name),
  };
  await Promise.all(Object.entries(callers).map(([name, call]) => store.run(name, call, name)));
  assert.deepEqual(
    heard.sort(),
    Object.keys(callers)
      .sort()
      .map((name) => [name, name]),
  );
});

inBoth('a call inherits no store from a preloaded module', async (p) => {
  const preload = p.file(`globalThis.store = new (require('node:async_hooks').AsyncLocalStorage)();
    store.enterWith('preload');`);
  const source = 'exports.inherited = () => store.getStore();';
  const farm = p.farm(source, { forkOptions: { execArgv: ['--require', preload] } });
  assert.deepEqual([await farm.inherited(), await farm.inherited()], [undefined, undefined]);
});
