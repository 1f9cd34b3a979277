// Reads values that JavaScript hides, through the inspector.

import type { Runtime, Session } from 'node:inspector';
import { builtin } from '../../builtin';

/** The inspector finds values only through an expression, so they are put here for a moment. */
const GLOBAL = '__softAssertInspected';

/** Node's types lack the last of these lists. */
type Properties = Runtime.GetPropertiesReturnType & {
  privateProperties?: Runtime.InternalPropertyDescriptor[];
};

/** A session of the inspector in its own thread answers before `post` returns. */
function post<Result>(session: Session, method: string, parameters: object): Result {
  let answer: object | undefined;
  session.post(method, parameters, (_error, result) => (answer = result));
  return answer as Result;
}

/**
 * Returns the object at `path` below `root`, or throws if there is none. A key may also be a private
 * field's name, or one of V8's own such as `[[Scopes]]`.
 */
export function hiddenValue(root: unknown, path: string[]): unknown {
  const session = new (builtin<typeof import('node:inspector')>('node:inspector').Session)();
  const propertyOf = ({ objectId }: Runtime.RemoteObject, key: string): Runtime.RemoteObject => {
    const found = post<Properties>(session, 'Runtime.getProperties', {
      objectId,
      ownProperties: true,
    });
    const { result, internalProperties = [], privateProperties = [] } = found;
    return [...result, ...internalProperties, ...privateProperties].find((it) => it.name === key)!
      .value!;
  };
  Reflect.set(globalThis, GLOBAL, root);
  try {
    session.connect();
    const { result } = post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', {
      expression: GLOBAL,
    });
    post(session, 'Runtime.callFunctionOn', {
      objectId: path.reduce(propertyOf, result).objectId,
      functionDeclaration: `function () { ${GLOBAL} = this; }`,
    });
    return Reflect.get(globalThis, GLOBAL);
  } finally {
    session.disconnect();
    Reflect.deleteProperty(globalThis, GLOBAL);
  }
}
