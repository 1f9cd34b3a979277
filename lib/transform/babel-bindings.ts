// Finds the variables that hold a test library's `expect`, and those that hold a runner's `test`,
// `describe`, `beforeEach` or `afterEach`, for the Babel plugin. src/transform/bindings.rs does the
// same in Rust.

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
/** What a runner's function defines. An each-hook is `beforeEach` or `afterEach`. */
type Role = 'test' | 'each-hook' | 'suite';

/** These modules' `test` and hooks are recognised even if `rules.libraries` does not list them. */
const RUNNER_MODULES = ['@jest/globals', 'vitest', '@playwright/test', 'mocha', 'node:test'];
/** Members of `test` and `describe` that take the same arguments, as in `test.only(title, fn)`. */
const MODIFIERS = /^(only|skip|todo|concurrent|sequential|shuffle|serial|failing|fails|fail)$/;
/**
 * Members that return a function like `test` or `describe`, as in `test.each(cases)(title, fn)`.
 */
const FACTORIES = ['each', 'for', 'skipIf', 'runIf', 'extend'];
/** Members of `expect` that start a check which is tried until it passes or times out. */
const POLLING_MEMBERS = ['poll', 'element'];

function roleNamed(name = ''): Role | undefined {
  if (/^(test|it|fit|specify)$/.test(name)) return 'test';
  if (/^(before|after)Each$/.test(name)) return 'each-hook';
  return /^(f?describe|suite|context)$/.test(name) ? 'suite' : undefined;
}

/** An object whose properties are a test API: a module's exports, or a test's context. */
interface ApiObject {
  /** Whether checks made with the object's `expect` may be made soft. */
  hasExpect: boolean;
}

/** Answers questions about a call's `callee`. `path` is the call, which gives the scope. */
export interface Bindings {
  /** Whether the callee is a test library's `expect`, or its `poll` or `element`. */
  startsCheck(path: NodePath, callee: Node): boolean;
  /** Returns what the call defines, or undefined if the callee is not a runner's function. */
  roleOf(path: NodePath, callee: Node): Role | undefined;
  /**
   * Whether the callee is a function that the test file defines. Such a function may share its name
   * with a library's, such as React's `act`, and yet treat its callback's errors differently.
   */
  isLocalFunction(path: NodePath, callee: Node): boolean;
}

/**
 * Returns the identifier that declares the variable, which serves as its key. Returns undefined for
 * a global, even one that is declared to TypeScript with `declare`.
 */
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

  /** Returns the role of a callee such as `it.only.each`, or `vitest.test.afterEach`. */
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

  // The call of a factory itself, such as `test.each(cases)`, defines nothing yet.
  const roleOf = (path: NodePath, callee: Node): Role | undefined =>
    FACTORIES.some((name) => calleeEndsWith(callee, name)) ? undefined : roleOfChain(path, callee);

  function apiOfModule(node?: Node): ApiObject | undefined {
    if (node?.type !== 'StringLiteral') return undefined;
    const hasExpect = rules.libraries.includes(node.value);
    return hasExpect || RUNNER_MODULES.includes(node.value) ? { hasExpect } : undefined;
  }

  /** Recognises a variable that holds an API object, `require(name)` and `await import(name)`. */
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

  /** Records that `variable` is initialised with a property of an API object. */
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

  /** Records that a whole API object is assigned to a variable, or is destructured. */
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
      // Vitest passes a context with `expect` to tests and hooks. `test.each` passes only the case,
      // and `test.for` passes the context after the case.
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
        // A default import is recognised by its local name, as in `import test from 'node:test'`.
        // It may also be an object with all the module's exports, as in `import chai from 'chai'`.
        if (specifier.type === 'ImportDefaultSpecifier') bindProperty(api!, local, local);
        if (specifier.type === 'ImportSpecifier') bindProperty(api!, specifier.imported, local);
        else apiObjects.set(local, api!);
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
        // A module may export the function itself, as in `const expect = require('expect')`.
        if (id.type === 'Identifier') bindProperty(api, id, id);
      } else if (isCall(init) && calleeEndsWith(init.callee, 'extend')) {
        // `const myTest = test.extend(fixtures)` gives `myTest` the role of `test`.
        roles.set(id, roleOfChain(path, init.callee));
      }
    },
    CallExpression: bindTestContext,
    OptionalCallExpression: bindTestContext,
  });

  return {
    roleOf,
    startsCheck(path, callee) {
      const member = staticMemberOf(innerExpression(callee));
      const isPolling = member && POLLING_MEMBERS.includes(member.name);
      const id = innerExpression(isPolling ? member.object : callee);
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
