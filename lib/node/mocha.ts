// The entry for `mocha --require @x/soft-assert/mocha`.

import './platform';
import { AsyncResource } from 'node:async_hooks';
import { misplacedAdapterError, requireRunner } from '../runners/runner-access';
import { adaptMocha } from '../runners/mocha/adapter';
import type { Mocha } from '../runners/mocha/internals';
import { watchWorkers } from '../runners/mocha/workers';
import { shared } from '../shared';

const Mocha = shared('mocha adapter', () => {
  const loaded = requireRunner<Mocha & { default?: Mocha }>('mocha');
  const found = loaded.default ?? loaded;
  adaptMocha(found, { bind: (callback) => AsyncResource.bind(callback) });
  watchWorkers();
  return found;
});

/** Mocha's root hooks. `beforeAll` checks that the Mocha which we patched is the one that runs. */
export const mochaHooks: { beforeAll(this: { test?: unknown }): void } = {
  beforeAll() {
    if (this.test instanceof Mocha.Runnable) return;
    throw misplacedAdapterError(
      'mocha',
      'found another Mocha than the running one. Install just one.',
    );
  },
};
