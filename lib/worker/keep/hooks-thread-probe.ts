// A module for `module.register` that has no hooks. It tells loaded-modules.ts which modules the
// thread of the user's hooks has loaded.

import type { MessagePort } from 'node:worker_threads';
import { cachedModules } from './cached-modules';

const list = cachedModules();

export function initialize(port: MessagePort): void {
  port.postMessage(list());
}
