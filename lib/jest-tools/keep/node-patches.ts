// Finds what tests have replaced in Node's own modules and have not put back. Jest gives each test
// file its own copy of every other module, so only such a change would reach the next run.

import Module = require('node:module');
import { builtin } from '../../builtin';

/** Tests get copies of these modules, whose originals change as any process runs. */
const COPIED_BY_JEST = new Set(['module', 'process']);

interface Snapshot {
  name: string;
  properties: Map<string, PropertyDescriptor>;
}

const snapshots = new Map<object, Snapshot>();
let isWatching = false;
let isInstalled = false;

/** Names that start with `_`, and symbols, hold the changing state of objects such as stdout. */
function propertiesOf(owner: object): Snapshot['properties'] {
  const all = Object.entries(Object.getOwnPropertyDescriptors(owner));
  return new Map(all.filter(([key]) => !key.startsWith('_')));
}

/** Remembers an object's properties, and those of the classes among them. */
function remember(name: string, owner: unknown, depth = 2): void {
  if (Object(owner) !== owner || snapshots.has(owner as object)) return;
  const properties = propertiesOf(owner as object);
  snapshots.set(owner as object, { name, properties });
  if (depth === 0) return;
  for (const [key, { value }] of properties) {
    if (key === 'prototype' || (typeof value === 'function' && /^[A-Z]/.test(key)))
      remember(`${name}.${key}`, value, depth - 1);
  }
}

function rememberModule(id: string, exports: unknown): void {
  const name = id.replace(/^node:/, '');
  if (COPIED_BY_JEST.has(name) || snapshots.has(exports as object)) return;
  remember(name, exports);
  if (Module.isBuiltin(`${name}/promises`))
    remember(`${name}.promises`, builtin(`node:${name}/promises`));
}

/** Call this before each test file's code runs. */
export function watchNodeModules(): void {
  isWatching = true;
  // Jest's environments share these with the worker too.
  const { stdout, stderr } = process;
  const shared = { Buffer, URL, crypto, performance, stdout, stderr };
  for (const [name, value] of Object.entries(shared)) remember(name, value);
  // Take the snapshot of `vm` now, because ../reuse/code-cache.ts replaces some of its exports while
  // Jest compiles a module. A snapshot taken then would hold the replacements, and the originals
  // would later look like a test's changes.
  rememberModule('vm', builtin('node:vm'));
  if (isInstalled) return;
  isInstalled = true;
  const { require } = Module.prototype;
  Module.prototype.require = function (this: Module, id: string): unknown {
    const exports: unknown = require.call(this, id);
    if (isWatching && Module.isBuiltin(id)) rememberModule(id, exports);
    return exports;
  };
}

function isUnchanged(owner: object, key: string, before?: PropertyDescriptor): boolean {
  const now = Object.getOwnPropertyDescriptor(owner, key);
  // A stub that is undone by assignment leaves a copy of the inherited value.
  if (!before) return Object.is(now!.value, Object.getPrototypeOf(owner)?.[key]) && !now!.get;
  if (!now) return false;
  // Node defines many properties by a getter that replaces itself with its value.
  if (before.get && !now.get) return Object.is(now.value, before.get.call(owner));
  return now.get === before.get && Object.is(now.value, before.value);
}

/** Ends the watch. Returns a name such as `os.homedir`, or undefined if all is as it was. */
export function takePatch(): string | undefined {
  isWatching = false;
  const watched = [...snapshots];
  snapshots.clear();
  for (const [owner, { name, properties }] of watched) {
    const keys = [...properties.keys(), ...propertiesOf(owner).keys()];
    const key = keys.find((it) => !isUnchanged(owner, it, properties.get(it)));
    if (key !== undefined) return `${name}.${key}`;
  }
  return undefined;
}
