// Where a throw from some place in a test file could land. The counterpart of
// src/transform/reach.rs, which explains the rules.

import type { NodePath, types } from '@babel/core';
import type { SoftenRules } from '../../binding';
import type { Bindings } from './babel-bindings';
import { endsWith, isCall, isWrapper, memberOf } from './babel-names';

const LOOPS = ['forEach'];
const MAPS = ['map', 'flatMap'];
const WRAPPERS = ['group', 'act', 'step'];

export const enum Reach {
  Unknown,
  Top,
  Runner,
}

interface Landing {
  thrown: Reach;
  rejected: Reach;
}

const both = (reach: Reach): Landing => ({ thrown: reach, rejected: reach });
const UNKNOWN = both(Reach.Unknown);

/** With any parentheses and type assertions around it. */
const unwrapped = (path: NodePath): NodePath =>
  isWrapper(path.parent) ? unwrapped(path.parentPath!) : path;

/** The call of `Promise.all` that is given this. */
function gathering(path: NodePath): NodePath | undefined {
  const { parent, parentPath } = unwrapped(path);
  return isCall(parent) && endsWith(parent.callee, 'Promise.all') ? parentPath! : undefined;
}

function catches(statement: NodePath<types.TryStatement>, part: NodePath): boolean {
  let jumps = false;
  const jump = (): void => void (jumps = true);
  if (part.key !== 'finalizer' && statement.node.finalizer) {
    const visitor = { ReturnStatement: jump, BreakStatement: jump, ContinueStatement: jump };
    statement.get('finalizer').traverse(visitor);
  }
  return jumps || (part.key === 'block' && Boolean(statement.node.handler));
}

/** Or the reach, if that is settled without leaving a function. */
function functionAround(path: NodePath): NodePath<types.Function> | Reach {
  const { parentPath: parent } = path;
  if (!parent) return Reach.Top;
  if (parent.isClass() || (parent.isTryStatement() && catches(parent, path))) return Reach.Unknown;
  if (!parent.isFunction()) return functionAround(parent);
  return parent.node.generator ? Reach.Unknown : parent;
}

export class Reaches {
  private readonly known = new Map<types.Node, Landing>();

  constructor(
    private readonly bindings: Bindings,
    private readonly rules: SoftenRules,
  ) {}

  /** Of a throw from here. */
  of(path: NodePath): Reach {
    const around = functionAround(path);
    if (typeof around === 'number') return around;
    return this.landing(around)[around.node.async ? 'rejected' : 'thrown'];
  }

  private ofRejection(path: NodePath): Reach {
    const parent = unwrapped(path).parentPath!;
    if (parent.isAwaitExpression()) return this.of(parent);
    if (parent.isArrayExpression()) return this.ofGathered(parent);
    if (!parent.isReturnStatement() && !parent.isArrowFunctionExpression()) return Reach.Unknown;
    const around = functionAround(path);
    return typeof around === 'number' ? Reach.Unknown : this.landing(around).rejected;
  }

  private ofGathered(list: NodePath): Reach {
    const all = gathering(list);
    return all ? this.ofRejection(all) : Reach.Unknown;
  }

  private landing(fn: NodePath<types.Function>): Landing {
    const { node, scope } = fn;
    const known = this.known.get(node);
    if (known) return known;
    this.known.set(node, UNKNOWN);
    const id = 'id' in node ? node.id : undefined;
    let landing = UNKNOWN;
    if (id && fn.isFunctionDeclaration()) landing = this.ofVariable(id, fn);
    else if (!id || !scope.getOwnBinding(id.name)?.referenced) landing = this.ofValue(fn);
    this.known.set(node, landing);
    return landing;
  }

  private ofValue(fn: NodePath): Landing {
    const { parent, parentPath } = unwrapped(fn);
    if (parent.type === 'VariableDeclarator')
      return parent.id.type === 'Identifier'
        ? this.ofVariable(parent.id, parentPath!.parentPath!)
        : UNKNOWN;
    const property = fn.node.type === 'ObjectMethod' ? fn.node : parent;
    const isPlay =
      property.type === 'ObjectMethod' || property.type === 'ObjectProperty'
        ? !property.computed && endsWith(property.key, 'play')
        : property.type === 'AssignmentExpression' && memberOf(property.left)?.name === 'play';
    return this.rules.isStory && isPlay ? both(Reach.Runner) : this.ofUse(fn);
  }

  private ofVariable(id: types.Identifier, declaration: NodePath): Landing {
    const binding = declaration.parentPath!.scope.getBinding(id.name);
    if (declaration.key === 'declaration' || !binding?.constant || !binding.referenced)
      return UNKNOWN;
    const uses = binding.referencePaths.map((use) => this.ofUse(use));
    const least = (key: keyof Landing): Reach => Math.min(...new Set(uses.map((use) => use[key])));
    return { thrown: least('thrown'), rejected: least('rejected') };
  }

  private ofUse(path: NodePath): Landing {
    const { parent, parentPath, key: index } = unwrapped(path);
    if (!isCall(parent)) return UNKNOWN;
    const call = parentPath!;
    const passedOn = (): Landing => ({ thrown: this.of(call), rejected: this.ofRejection(call) });
    if (index === 'callee') return passedOn();
    const isIn = (names: string[]): boolean => names.some((name) => endsWith(parent.callee, name));
    const role = this.bindings.roleOf(call, parent.callee);

    if (isIn(this.rules.hardInside)) return UNKNOWN;
    if (role === (index === 0 ? 'each-hook' : 'test')) return both(Reach.Runner);
    if (role === 'suite') return both(Reach.Top);
    if (isIn(this.rules.softInside))
      return this.of(call) === Reach.Top ? both(Reach.Runner) : passedOn();
    if (this.bindings.isOwnFunction(call, parent.callee)) return UNKNOWN;
    if (isIn(WRAPPERS)) return passedOn();
    if (index === 0 && isIn(LOOPS)) return { ...UNKNOWN, thrown: this.of(call) };
    if (index !== 0 || !isIn(MAPS)) return UNKNOWN;
    const isEager = unwrapped(call).parent.type === 'ExpressionStatement' || gathering(call);
    return { thrown: isEager ? this.of(call) : Reach.Unknown, rejected: this.ofGathered(call) };
  }
}
