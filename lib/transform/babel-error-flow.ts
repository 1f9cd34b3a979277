// Where a throw from some place in a test file could land. The counterpart of
// src/transform/reach.rs, which explains the rules.

import type { NodePath, types } from '@babel/core';
import type { SoftenRules } from '../../binding';
import type { Bindings } from './babel-bindings';
import { calleeEndsWith, isCall, isTransparentWrapper, staticMemberOf } from './babel-syntax';

const LOOP_METHODS = ['forEach'];
const MAP_METHODS = ['map', 'flatMap'];
const PASS_THROUGH_CALLS = ['group', 'act', 'step'];

export const enum Destination {
  Unknown,
  OutsideTests,
  Runner,
}

interface FunctionDestinations {
  thrown: Destination;
  rejected: Destination;
}

const sameForBoth = (destination: Destination): FunctionDestinations => ({
  thrown: destination,
  rejected: destination,
});
const UNKNOWN = sameForBoth(Destination.Unknown);

/** With any parentheses and type assertions around it. */
const withWrappers = (path: NodePath): NodePath =>
  isTransparentWrapper(path.parent) ? withWrappers(path.parentPath!) : path;

/** The call of `Promise.all` that is given this. */
function enclosingPromiseAll(path: NodePath): NodePath | undefined {
  const { parent, parentPath } = withWrappers(path);
  return isCall(parent) && calleeEndsWith(parent.callee, 'Promise.all') ? parentPath! : undefined;
}

function mayCatch(statement: NodePath<types.TryStatement>, part: NodePath): boolean {
  let hasJump = false;
  const jump = (): void => void (hasJump = true);
  if (part.key !== 'finalizer' && statement.node.finalizer) {
    const visitor = { ReturnStatement: jump, BreakStatement: jump, ContinueStatement: jump };
    statement.get('finalizer').traverse(visitor);
  }
  return hasJump || (part.key === 'block' && Boolean(statement.node.handler));
}

/** Or the reach, if that is settled without leaving a function. */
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

  /** Of a throw from here. */
  ofThrow(path: NodePath): Destination {
    const enclosing = enclosingFunction(path);
    if (typeof enclosing === 'number') return enclosing;
    return this.ofFunction(enclosing)[enclosing.node.async ? 'rejected' : 'thrown'];
  }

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

  private ofRejectionInList(list: NodePath): Destination {
    const all = enclosingPromiseAll(list);
    return all ? this.ofRejection(all) : Destination.Unknown;
  }

  private ofFunction(fn: NodePath<types.Function>): FunctionDestinations {
    const { node, scope } = fn;
    const cached = this.cache.get(node);
    if (cached) return cached;
    this.cache.set(node, UNKNOWN);
    const id = 'id' in node ? node.id : undefined;
    let destinations = UNKNOWN;
    if (id && fn.isFunctionDeclaration()) destinations = this.ofVariable(id, fn);
    else if (!id || !scope.getOwnBinding(id.name)?.referenced)
      destinations = this.ofFunctionExpression(fn);
    this.cache.set(node, destinations);
    return destinations;
  }

  private ofFunctionExpression(fn: NodePath): FunctionDestinations {
    const { parent, parentPath } = withWrappers(fn);
    if (parent.type === 'VariableDeclarator')
      return parent.id.type === 'Identifier'
        ? this.ofVariable(parent.id, parentPath!.parentPath!)
        : UNKNOWN;
    const property = fn.node.type === 'ObjectMethod' ? fn.node : parent;
    const isPlay =
      property.type === 'ObjectMethod' || property.type === 'ObjectProperty'
        ? !property.computed && calleeEndsWith(property.key, 'play')
        : property.type === 'AssignmentExpression' &&
          staticMemberOf(property.left)?.name === 'play';
    return this.rules.isStory && isPlay ? sameForBoth(Destination.Runner) : this.ofUse(fn);
  }

  private ofVariable(id: types.Identifier, declaration: NodePath): FunctionDestinations {
    const binding = declaration.parentPath!.scope.getBinding(id.name);
    if (declaration.key === 'declaration' || !binding?.constant || !binding.referenced)
      return UNKNOWN;
    const uses = binding.referencePaths.map((use) => this.ofUse(use));
    const least = (key: keyof FunctionDestinations): Destination =>
      Math.min(...new Set(uses.map((use) => use[key])));
    return { thrown: least('thrown'), rejected: least('rejected') };
  }

  private ofUse(path: NodePath): FunctionDestinations {
    const { parent, parentPath, key: index } = withWrappers(path);
    if (!isCall(parent)) return UNKNOWN;
    const call = parentPath!;
    const passedOn = (): FunctionDestinations => ({
      thrown: this.ofThrow(call),
      rejected: this.ofRejection(call),
    });
    if (index === 'callee') return passedOn();
    const calleeIsIn = (names: string[]): boolean =>
      names.some((name) => calleeEndsWith(parent.callee, name));
    const role = this.bindings.roleOf(call, parent.callee);

    if (calleeIsIn(this.rules.hardInside)) return UNKNOWN;
    if (role === (index === 0 ? 'each-hook' : 'test')) return sameForBoth(Destination.Runner);
    if (role === 'suite') return sameForBoth(Destination.OutsideTests);
    if (calleeIsIn(this.rules.softInside))
      return this.ofThrow(call) === Destination.OutsideTests
        ? sameForBoth(Destination.Runner)
        : passedOn();
    if (this.bindings.isLocalFunction(call, parent.callee)) return UNKNOWN;
    if (calleeIsIn(PASS_THROUGH_CALLS)) return passedOn();
    if (index === 0 && calleeIsIn(LOOP_METHODS)) return { ...UNKNOWN, thrown: this.ofThrow(call) };
    if (index !== 0 || !calleeIsIn(MAP_METHODS)) return UNKNOWN;
    const isEager =
      withWrappers(call).parent.type === 'ExpressionStatement' || enclosingPromiseAll(call);
    return {
      thrown: isEager ? this.ofThrow(call) : Destination.Unknown,
      rejected: this.ofRejectionInList(call),
    };
  }
}
