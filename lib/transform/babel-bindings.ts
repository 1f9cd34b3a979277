// Which variables hold a test library's `expect`, and which a runner's own functions. The
// counterpart of src/transform/bindings.rs.

import type { NodePath, types } from '@babel/core';
import type { SoftenRules } from '../../binding';
import { chain, endsWith, inner, isCall, memberOf } from './babel-names';

type Node = types.Node;
type Role = 'test' | 'each-hook' | 'suite';

const RUNNERS = ['@jest/globals', 'vitest', '@playwright/test', 'mocha', 'node:test'];
const MODIFIER = /^(only|skip|todo|concurrent|sequential|shuffle|serial|failing|fails|fail)$/;
const FACTORIES = ['each', 'for', 'skipIf', 'runIf', 'extend'];

function roleNamed(name = ''): Role | undefined {
  if (/^(test|it|fit|specify)$/.test(name)) return 'test';
  if (/^(before|after)Each$/.test(name)) return 'each-hook';
  return /^(f?describe|suite|context)$/.test(name) ? 'suite' : undefined;
}

/** A module's exports, or a test's context. */
interface Holder {
  hasExpect: boolean;
}

/** Each is asked about the callee of the call `at`. */
export interface Bindings {
  isExpect(at: NodePath, callee: Node): boolean;
  /** What the call defines, if it is to the runner's own function. */
  roleOf(at: NodePath, callee: Node): Role | undefined;
  isOwnFunction(at: NodePath, callee: Node): boolean;
}

/** A variable is known by the identifier that declares it. Nothing for a global. */
function variableOf(at: NodePath, name: string): Node | undefined {
  const binding = at.scope.getBinding(name);
  if (!binding) return undefined;
  const { node, parent } = binding.path;
  const isAmbient = node.type === 'TSDeclareFunction' || ('declare' in parent && parent.declare);
  return isAmbient ? undefined : binding.identifier;
}

export function findBindings(program: NodePath<types.Program>, rules: SoftenRules): Bindings {
  const expects = new Set<Node>();
  const roles = new Map<Node, Role | undefined>();
  const holders = new Map<Node | undefined, Holder>();

  function roleOfChain(at: NodePath, callee: Node): Role | undefined {
    const { root, members } = chain(callee);
    if (root === undefined) return undefined;
    const variable = variableOf(at, root);
    let role = variable ? roles.get(variable) : roleNamed(root);
    if (!role && holders.has(variable)) role = roleNamed(members.shift());
    for (const member of members)
      if (role && !MODIFIER.test(member) && !FACTORIES.includes(member)) role = roleNamed(member);
    return role;
  }

  const roleOf = (at: NodePath, callee: Node): Role | undefined =>
    FACTORIES.some((name) => endsWith(callee, name)) ? undefined : roleOfChain(at, callee);

  function moduleNamed(node?: Node): Holder | undefined {
    if (node?.type !== 'StringLiteral') return undefined;
    const hasExpect = rules.libraries.includes(node.value);
    return hasExpect || RUNNERS.includes(node.value) ? { hasExpect } : undefined;
  }

  function holderOf(at: NodePath, value: Node): Holder | undefined {
    const node = inner(value);
    if (node.type === 'Identifier') return holders.get(variableOf(at, node.name));
    if (isCall(node)) {
      const isRequire = node.callee.type === 'Identifier' && node.callee.name === 'require';
      return isRequire ? moduleNamed(node.arguments[0]) : undefined;
    }
    if (node.type !== 'AwaitExpression') return undefined;
    const { argument } = node;
    if (argument.type === 'ImportExpression') return moduleNamed(argument.source);
    const isImport = isCall(argument) && argument.callee.type === 'Import';
    return isImport ? moduleNamed(argument.arguments[0]) : undefined;
  }

  /** Notes a variable that is given a holder's property. */
  function bind({ hasExpect }: Holder, property: Node | string, variable: Node): void {
    const name =
      typeof property === 'string'
        ? property
        : property.type === 'Identifier'
          ? property.name
          : (property as types.StringLiteral).value;
    const id = variable.type === 'AssignmentPattern' ? variable.left : variable;
    if (hasExpect && name === 'expect') expects.add(id);
    roles.set(id, roleNamed(name));
  }

  function bindHolder(holder: Holder, pattern: Node): void {
    if (pattern.type === 'AssignmentPattern') return bindHolder(holder, pattern.left);
    if (pattern.type !== 'ObjectPattern') return void holders.set(pattern, holder);
    for (const property of pattern.properties) {
      if (property.type === 'ObjectProperty' && !property.computed)
        bind(holder, property.key, property.value);
    }
  }

  function onCall(path: NodePath<types.CallExpression | types.OptionalCallExpression>): void {
    const { callee, arguments: args } = path.node;
    for (const argument of args) {
      if (argument.type !== 'ArrowFunctionExpression' && argument.type !== 'FunctionExpression')
        continue;
      // Vitest's context. `each` passes only its case; `for` passes the context after it.
      const { members } = chain(callee);
      const context = argument.params[Number(members.includes('for'))];
      const role = context && !members.includes('each') && roleOf(path, callee);
      if (role && role !== 'suite') bindHolder({ hasExpect: true }, context);
    }
  }

  program.traverse({
    ImportDeclaration({ node }) {
      const holder = moduleNamed(node.source);
      for (const specifier of holder ? node.specifiers : []) {
        const { local } = specifier;
        if (specifier.type === 'ImportNamespaceSpecifier') holders.set(local, holder!);
        else
          bind(holder!, specifier.type === 'ImportSpecifier' ? specifier.imported : local, local);
      }
    },
    VariableDeclarator(path) {
      const { id } = path.node;
      if (!path.node.init) return;
      const init = inner(path.node.init);
      const member = memberOf(init);
      const holder = holderOf(path, member?.object ?? init);
      if (holder && member) bind(holder, member.name, id);
      else if (holder) {
        bindHolder(holder, id);
        // A library may be `expect` itself.
        if (id.type === 'Identifier') bind(holder, id, id);
      } else if (isCall(init) && endsWith(init.callee, 'extend')) {
        roles.set(id, roleOfChain(path, init.callee));
      }
    },
    CallExpression: onCall,
    OptionalCallExpression: onCall,
  });

  return {
    roleOf,
    isExpect(at, callee) {
      const id = inner(callee);
      if (id.type !== 'Identifier') return false;
      const variable = variableOf(at, id.name);
      return variable ? expects.has(variable) : id.name === 'expect';
    },
    isOwnFunction(at, callee) {
      const id = inner(callee);
      const node = id.type === 'Identifier' ? at.scope.getBinding(id.name)?.path.node : undefined;
      const value = node?.type === 'VariableDeclarator' && node.init ? inner(node.init) : node;
      return /^(Arrow)?Function(Declaration|Expression)$/.test(value?.type ?? '');
    },
  };
}
