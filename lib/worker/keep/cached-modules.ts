// Lists the modules that this thread has loaded. Node has no public list of the ES modules.
//
// A loader hook would change how modules load. The inspector's debugger lists all scripts, but takes
// a quarter of a second for a worker that has loaded TypeScript. So this file reads the loader's own
// cache, and uses the inspector only to get at the `require` of Node's internal modules.

import type { Runtime, Session } from 'node:inspector';
import { builtin } from '../../builtin';

const { fileURLToPath } = builtin<typeof import('node:url')>('node:url');

/** These private names exist in Node 20.19 to 26. */
interface EsmInternals {
  getOrInitializeCascadedLoader(): { loadCache: Map<string, unknown> };
}

/** The inspector finds values only through an expression, so they are put here for a moment. */
const GLOBAL = '__softAssertInspected';

/** A session of the inspector in its own thread answers before `post` returns. */
function post<Result>(session: Session, method: string, parameters: object): Result {
  let answer: object | undefined;
  session.post(method, parameters, (_error, result) => (answer = result));
  return answer as Result;
}

/** Returns the value that the variable `name` has in the closure of `inner`. */
function closureVariable(inner: unknown, name: string): unknown {
  const session = new (builtin<typeof import('node:inspector')>('node:inspector').Session)();
  const propertyOf = (owner: Runtime.RemoteObject | undefined, key: string): typeof owner => {
    const { result, internalProperties = [] } = post<Runtime.GetPropertiesReturnType>(
      session,
      'Runtime.getProperties',
      { objectId: owner?.objectId, ownProperties: true },
    );
    return [...result, ...internalProperties].find((it) => it.name === key)?.value;
  };
  Reflect.set(globalThis, GLOBAL, inner);
  try {
    session.connect();
    const { result } = post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', {
      expression: GLOBAL,
    });
    const variable = propertyOf(propertyOf(propertyOf(result, '[[Scopes]]'), '0'), name);
    post(session, 'Runtime.callFunctionOn', {
      objectId: variable!.objectId,
      functionDeclaration: `function () { ${GLOBAL} = this; }`,
    });
    return Reflect.get(globalThis, GLOBAL);
  } finally {
    session.disconnect();
    Reflect.deleteProperty(globalThis, GLOBAL);
  }
}

/**
 * Returns a function that lists the modules' files, or that throws if this Node does not allow it. Call this
 * before the user's code runs, which may watch for sessions of the inspector.
 */
export function cachedModules(): () => string[] {
  let requireInternal: (id: string) => unknown;
  try {
    const { _preloadModules } = builtin<{ _preloadModules: unknown }>('node:module');
    requireInternal = closureVariable(_preloadModules, 'require') as typeof requireInternal;
  } catch {
    // The function below then throws.
  }
  return () => {
    try {
      const internals = requireInternal('internal/modules/esm/loader') as EsmInternals;
      const urls = Array.from(internals.getOrInitializeCascadedLoader().loadCache.keys());
      const imported = urls
        .filter((url) => url.startsWith('file:'))
        .map((url) => fileURLToPath(url));
      return [...Object.keys(require.cache), ...imported];
    } catch (cause) {
      throw new Error(`Node ${process.version} does not list its ES modules`, { cause });
    }
  };
}
