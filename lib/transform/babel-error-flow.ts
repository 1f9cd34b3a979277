// Works out where an error thrown at some point in a test file could end up, for the Babel plugin.
// src/transform/error_flow.rs does the same in Rust, and explains the approach.

import type { NodePath, types } from '@babel/core';
import type { SoftenRules } from '../../binding';
import type { Bindings } from './babel-bindings';
import { calleeEndsWith, definedPropertyName, isCall, isTransparentWrapper } from './babel-syntax';

/** These methods call their callback synchronously, and ignore what it returns. */
const LOOP_METHODS = ['forEach'];
/**
 * An array's methods of these names call back synchronously. Another object's may call back later,
 * as fast-check's `fc.nat().map(fn)` does.
 */
const MAP_METHODS = ['map', 'flatMap'];
/**
 * These functions throw what their callback throws, and reject if it rejects. They are our own
 * `group`, React's `act`, and the `step` of Playwright and Storybook.
 */
const PASS_THROUGH_CALLS = ['group', 'act', 'step'];

/**
 * Where an error ends up. Of several possible destinations, the one with the lowest value counts.
 */
export const enum Destination {
  /** Some code may catch the error. */
  Unknown,
  /**
   * The error leaves the code that defines tests: the file's top level, or a `describe` callback.
   */
  OutsideTests,
  /** Only the runner catches the error, as a test's failure. */
  Runner,
}

/** Where a function's errors end up: those that it throws, and rejections of its promise. */
interface FunctionDestinations {
  thrown: Destination;
  rejected: Destination;
}

const sameForBoth = (destination: Destination): FunctionDestinations => ({
  thrown: destination,
  rejected: destination,
});
const UNKNOWN = sameForBoth(Destination.Unknown);

/** Returns the path together with any parentheses and type annotations around it. */
const withWrappers = (path: NodePath): NodePath =>
  isTransparentWrapper(path.parent) ? withWrappers(path.parentPath!) : path;

/** Returns the call of `Promise.all` that has `path` as its argument, if there is one. */
function enclosingPromiseAll(path: NodePath): NodePath | undefined {
  const { parent, parentPath } = withWrappers(path);
  return isCall(parent) && calleeEndsWith(parent.callee, 'Promise.all') ? parentPath! : undefined;
}

/**
 * Whether the `try` statement may stop an error thrown in `part`, which is one of its three blocks.
 * A `finally` with `return`, `break` or `continue` discards the error, as a `catch` does.
 */
function mayCatch(statement: NodePath<types.TryStatement>, part: NodePath): boolean {
  let hasJump = false;
  const jump = (): void => {
    hasJump = true;
  };
  if (part.key !== 'finalizer' && statement.node.finalizer) {
    const visitor = { ReturnStatement: jump, BreakStatement: jump, ContinueStatement: jump };
    statement.get('finalizer').traverse(visitor);
  }
  return hasJump || (part.key === 'block' && Boolean(statement.node.handler));
}

/**
 * Returns the function that a throw at `path` would leave. Returns a destination instead if that is
 * already decided: by a `try`, a class or a generator, or because there is no function.
 */
function enclosingFunction(path: NodePath): NodePath<types.Function> | Destination {
  const { parentPath: parent } = path;
  if (!parent) return Destination.OutsideTests;
  if (parent.isClass() || (parent.isTryStatement() && mayCatch(parent, path)))
    return Destination.Unknown;
  if (!parent.isFunction()) return enclosingFunction(parent);
  return parent.node.generator ? Destination.Unknown : parent;
}

export class ErrorFlow {
  private readonly cache = new Map<types.Node, FunctionDestinations>();

  constructor(
    private readonly bindings: Bindings,
    private readonly rules: SoftenRules,
  ) {}

  /** Returns the destination of an error thrown at `path`. */
  ofThrow(path: NodePath): Destination {
    const enclosing = enclosingFunction(path);
    if (typeof enclosing === 'number') return enclosing;
    return this.ofFunction(enclosing)[enclosing.node.async ? 'rejected' : 'thrown'];
  }

  /** Returns the destination of a rejection of the promise that `path` evaluates to. */
  private ofRejection(path: NodePath): Destination {
    const parent = withWrappers(path).parentPath!;
    if (parent.isAwaitExpression()) return this.ofThrow(parent);
    if (parent.isArrayExpression()) return this.ofRejectionInList(parent);
    if (!parent.isReturnStatement() && !parent.isArrowFunctionExpression())
      return Destination.Unknown;
    const enclosing = enclosingFunction(path);
    return typeof enclosing === 'number'
      ? Destination.Unknown
      : this.ofFunction(enclosing).rejected;
  }

  /**
   * Returns the destination of a rejection of one promise in the array that `list` evaluates to.
   */
  private ofRejectionInList(list: NodePath): Destination {
    const all = enclosingPromiseAll(list);
    return all ? this.ofRejection(all) : Destination.Unknown;
  }

  private ofFunction(fn: NodePath<types.Function>): FunctionDestinations {
    const { node, scope } = fn;
    const cached = this.cache.get(node);
    if (cached) return cached;
    // A recursive function finds this entry while it is being analysed, so its checks stay hard.
    this.cache.set(node, UNKNOWN);
    const id = 'id' in node ? node.id : undefined;
    let destinations = UNKNOWN;
    if (id && fn.isFunctionDeclaration()) destinations = this.ofVariable(id, fn);
    else if (!id || !scope.getOwnBinding(id.name)?.referenced)
      destinations = this.ofFunctionExpression(fn);
    this.cache.set(node, destinations);
    return destinations;
  }

  /** `fn` is a function expression, an arrow function or a method. A story's `play` is a test. */
  private ofFunctionExpression(fn: NodePath): FunctionDestinations {
    const { parent, parentPath } = withWrappers(fn);
    if (parent.type === 'VariableDeclarator')
      return parent.id.type === 'Identifier'
        ? this.ofVariable(parent.id, parentPath!.parentPath!)
        : UNKNOWN;
    const isPlay =
      definedPropertyName(fn.node.type === 'ObjectMethod' ? fn.node : parent) === 'play';
    return this.rules.isStory && isPlay ? sameForBoth(Destination.Runner) : this.ofUse(fn);
  }

  /**
   * Combines every use of a variable that holds a function. If the variable is exported, reassigned
   * or unused, the destinations are unknown.
   */
  private ofVariable(id: types.Identifier, declaration: NodePath): FunctionDestinations {
    const binding = declaration.parentPath!.scope.getBinding(id.name);
    // A declaration has the key 'declaration' when it is the child of an `export`.
    if (declaration.key === 'declaration' || !binding?.constant || !binding.referenced)
      return UNKNOWN;
    const uses = binding.referencePaths.map((use) => this.ofUse(use));
    const least = (key: keyof FunctionDestinations): Destination =>
      Math.min(...new Set(uses.map((use) => use[key])));
    return { thrown: least('thrown'), rejected: least('rejected') };
  }

  /** Returns the destinations for one use of a function: `path` is the function or its name. */
  private ofUse(path: NodePath): FunctionDestinations {
    const { parent, parentPath, key: index } = withWrappers(path);
    if (!isCall(parent)) return UNKNOWN;
    const call = parentPath!;
    // The function's errors become those of the call.
    const passedOn = (): FunctionDestinations => ({
      thrown: this.ofThrow(call),
      rejected: this.ofRejection(call),
    });
    if (index === 'callee') return passedOn();
    const calleeIsIn = (names: string[]): boolean =>
      names.some((name) => calleeEndsWith(parent.callee, name));
    const role = this.bindings.roleOf(call, parent.callee);

    if (calleeIsIn(this.rules.hardInside)) return UNKNOWN;
    // A hook's function is its first argument, and a test's comes after the title.
    if (role === (index === 0 ? 'each-hook' : 'test')) return sameForBoth(Destination.Runner);
    if (role === 'suite') return sameForBoth(Destination.OutsideTests);
    // Outside any test, a call in `softInside` can only be the user's own way to define a test.
    if (calleeIsIn(this.rules.softInside))
      return this.ofThrow(call) === Destination.OutsideTests
        ? sameForBoth(Destination.Runner)
        : passedOn();
    if (this.bindings.isLocalFunction(call, parent.callee)) return UNKNOWN;
    if (calleeIsIn(PASS_THROUGH_CALLS)) return passedOn();
    if (index === 0 && calleeIsIn(LOOP_METHODS)) return { ...UNKNOWN, thrown: this.ofThrow(call) };
    if (index !== 0 || !calleeIsIn(MAP_METHODS)) return UNKNOWN;
    // A `map` whose result is dropped, or goes to `Promise.all`, is taken to be an array's.
    const isEager =
      withWrappers(call).parent.type === 'ExpressionStatement' || enclosingPromiseAll(call);
    return {
      thrown: isEager ? this.ofThrow(call) : Destination.Unknown,
      rejected: this.ofRejectionInList(call),
    };
  }
}
