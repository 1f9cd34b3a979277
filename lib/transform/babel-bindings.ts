// Which variables hold a test library's `expect`, and which a runner's own functions. The
// counterpart of src/transform/bindings.rs.

import type { NodePath, types } from '@babel/core';
import type { SoftenRules } from '../../binding';
import {
  calleeChain,
  calleeEndsWith,
  innerExpression,
  isCall,
  staticMemberOf,
} from './babel-syntax';

type Node = types.Node;
type Role = 'test' | 'each-hook' | 'suite';

const RUNNER_MODULES = ['@jest/globals', 'vitest', '@playwright/test', 'mocha', 'node:test'];
const MODIFIERS = /^(only|skip|todo|concurrent|sequential|shuffle|serial|failing|fails|fail)$/;
const FACTORIES = ['each', 'for', 'skipIf', 'runIf', 'extend'];

function roleNamed(name = ''): Role | undefined {
  if (/^(test|it|fit|specify)$/.test(name)) return 'test';
  if (/^(before|after)Each$/.test(name)) return 'each-hook';
  return /^(f?describe|suite|context)$/.test(name) ? 'suite' : undefined;
}

/** A module's exports, or a test's context. */
interface ApiObject {
  hasExpect: boolean;
}

/** Each is asked about the callee of the call `at`. */
export interface Bindings {
  isExpect(path: NodePath, callee: Node): boolean;
  /** What the call defines, if it is to the runner's own function. */
  roleOf(path: NodePath, callee: Node): Role | undefined;
  isLocalFunction(path: NodePath, callee: Node): boolean;
}

/** A variable is known by the identifier that declares it. Nothing for a global. */
function variableOf(path: NodePath, name: string): Node | undefined {
  const binding = path.scope.getBinding(name);
  if (!binding) return undefined;
  const { node, parent } = binding.path;
  const isAmbient = node.type === 'TSDeclareFunction' || ('declare' in parent && parent.declare);
  return isAmbient ? undefined : binding.identifier;
}

export function findBindings(program: NodePath<types.Program>, rules: SoftenRules): Bindings {
  const expectVariables = new Set<Node>();
  const roles = new Map<Node, Role | undefined>();
  const apiObjects = new Map<Node | undefined, ApiObject>();

  function roleOfChain(path: NodePath, callee: Node): Role | undefined {
    const { root, members } = calleeChain(callee);
    if (root === undefined) return undefined;
    const variable = variableOf(path, root);
    let role = variable ? roles.get(variable) : roleNamed(root);
    if (!role && apiObjects.has(variable)) role = roleNamed(members.shift());
    for (const member of members)
      if (role && !MODIFIERS.test(member) && !FACTORIES.includes(member)) role = roleNamed(member);
    return role;
  }

  const roleOf = (path: NodePath, callee: Node): Role | undefined =>
    FACTORIES.some((name) => calleeEndsWith(callee, name)) ? undefined : roleOfChain(path, callee);

  function apiOfModule(node?: Node): ApiObject | undefined {
    if (node?.type !== 'StringLiteral') return undefined;
    const hasExpect = rules.libraries.includes(node.value);
    return hasExpect || RUNNER_MODULES.includes(node.value) ? { hasExpect } : undefined;
  }

  function apiOfValue(path: NodePath, value: Node): ApiObject | undefined {
    const node = innerExpression(value);
    if (node.type === 'Identifier') return apiObjects.get(variableOf(path, node.name));
    if (isCall(node)) {
      const isRequire = node.callee.type === 'Identifier' && node.callee.name === 'require';
      return isRequire ? apiOfModule(node.arguments[0]) : undefined;
    }
    if (node.type !== 'AwaitExpression') return undefined;
    const { argument } = node;
    if (argument.type === 'ImportExpression') return apiOfModule(argument.source);
    const isImport = isCall(argument) && argument.callee.type === 'Import';
    return isImport ? apiOfModule(argument.arguments[0]) : undefined;
  }

  /** Notes a variable that is given a holder's property. */
  function bindProperty({ hasExpect }: ApiObject, property: Node | string, variable: Node): void {
    const name =
      typeof property === 'string'
        ? property
        : property.type === 'Identifier'
          ? property.name
          : (property as types.StringLiteral).value;
    const id = variable.type === 'AssignmentPattern' ? variable.left : variable;
    if (hasExpect && name === 'expect') expectVariables.add(id);
    roles.set(id, roleNamed(name));
  }

  function bindApiObject(api: ApiObject, pattern: Node): void {
    if (pattern.type === 'AssignmentPattern') return bindApiObject(api, pattern.left);
    if (pattern.type !== 'ObjectPattern') return void apiObjects.set(pattern, api);
    for (const property of pattern.properties) {
      if (property.type === 'ObjectProperty' && !property.computed)
        bindProperty(api, property.key, property.value);
    }
  }

  function bindTestContext(
    path: NodePath<types.CallExpression | types.OptionalCallExpression>,
  ): void {
    const { callee, arguments: args } = path.node;
    for (const argument of args) {
      if (argument.type !== 'ArrowFunctionExpression' && argument.type !== 'FunctionExpression')
        continue;
      // Vitest's context. `each` passes only its case; `for` passes the context after it.
      const { members } = calleeChain(callee);
      const context = argument.params[Number(members.includes('for'))];
      const role = context && !members.includes('each') && roleOf(path, callee);
      if (role && role !== 'suite') bindApiObject({ hasExpect: true }, context);
    }
  }

  program.traverse({
    ImportDeclaration({ node }) {
      const api = apiOfModule(node.source);
      for (const specifier of api ? node.specifiers : []) {
        const { local } = specifier;
        if (specifier.type === 'ImportNamespaceSpecifier') apiObjects.set(local, api!);
        else
          bindProperty(
            api!,
            specifier.type === 'ImportSpecifier' ? specifier.imported : local,
            local,
          );
      }
    },
    VariableDeclarator(path) {
      const { id } = path.node;
      if (!path.node.init) return;
      const init = innerExpression(path.node.init);
      const member = staticMemberOf(init);
      const api = apiOfValue(path, member?.object ?? init);
      if (api && member) bindProperty(api, member.name, id);
      else if (api) {
        bindApiObject(api, id);
        // A library may be `expect` itself.
        if (id.type === 'Identifier') bindProperty(api, id, id);
      } else if (isCall(init) && calleeEndsWith(init.callee, 'extend')) {
        roles.set(id, roleOfChain(path, init.callee));
      }
    },
    CallExpression: bindTestContext,
    OptionalCallExpression: bindTestContext,
  });

  return {
    roleOf,
    isExpect(path, callee) {
      const id = innerExpression(callee);
      if (id.type !== 'Identifier') return false;
      const variable = variableOf(path, id.name);
      return variable ? expectVariables.has(variable) : id.name === 'expect';
    },
    isLocalFunction(path, callee) {
      const id = innerExpression(callee);
      const node = id.type === 'Identifier' ? path.scope.getBinding(id.name)?.path.node : undefined;
      const value =
        node?.type === 'VariableDeclarator' && node.init ? innerExpression(node.init) : node;
      return /^(Arrow)?Function(Declaration|Expression)$/.test(value?.type ?? '');
    },
  };
}
