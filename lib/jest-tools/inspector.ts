// Tells whether V8's inspector is in use in this process, by a debugger or by a coverage tool.

import { builtin } from '../builtin';

type Inspector = typeof import('node:inspector');

let loaded: Inspector | undefined;

/** Returns undefined if Node was built without the inspector. */
function inspector(): Inspector | undefined {
  return (loaded ??= process.features.inspector ? builtin<Inspector>('node:inspector') : undefined);
}

/** Whether a debugger can attach, after a flag such as `--inspect` or after `inspector.open`. */
export function isInspectorOpen(): boolean {
  return inspector()?.url() !== undefined;
}

/**
 * Calls `listener` whenever code in this process connects an `inspector.Session`. A session needs
 * no flag and no port, and Node has no event for it.
 */
export function onInspectorSession(listener: () => void): void {
  const prototype = inspector()?.Session.prototype;
  if (!prototype) return;
  prototype.connect = new Proxy(prototype.connect, {
    apply(connect, session, args): unknown {
      listener();
      return Reflect.apply(connect, session, args);
    },
  });
}
