// Gives access to the `Runtime` that Jest creates for each test file, before it loads any module.

import { propertyOf } from '../errors';
import { stockPackage } from './stock';

type Listener = (runtime: object) => void;

let listener: Listener | undefined;
let isInstalled = false;

function runtimePrototype(stockPath: string): unknown {
  try {
    return propertyOf(propertyOf(stockPackage(stockPath, 'jest-runtime'), 'default'), 'prototype');
  } catch {
    return undefined;
  }
}

function install(stockPath: string): void {
  const prototype = runtimePrototype(stockPath);
  const resetModules = propertyOf(prototype, 'resetModules');
  if (typeof resetModules !== 'function') return;
  const seen = new WeakSet<object>();
  // The constructor cannot be wrapped, but calls `resetModules` last, when all its fields are set.
  Reflect.set(prototype as object, 'resetModules', function (this: object, ...args: unknown[]) {
    if (!seen.has(this)) {
      seen.add(this);
      listener?.(this);
    }
    return resetModules.apply(this, args) as unknown;
  });
}

/**
 * Passes each runtime that Jest creates in this process to `next`, in place of any earlier
 * listener. Jest is not patched until there is a listener.
 *
 * @param stockPath The path of any module in jest-runner.
 */
export function setRuntimeListener(stockPath: string, next: Listener | undefined): void {
  listener = next;
  if (isInstalled || !next) return;
  isInstalled = true;
  install(stockPath);
}
