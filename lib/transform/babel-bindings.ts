// Which variables hold a test library's `expect`, and which name a callback that must stay hard.
// The counterpart of src/transform/bindings.rs.

import type { NodePath, types } from '@babel/core';
import { chain, endsWith, inner, isCall, memberOf } from './babel-names';
import type { Rules } from './options';

type Node = types.Node;

/** The functions whose callback gets Vitest's context. */
const TESTS = ['test', 'it', 'beforeEach', 'afterEach'];

/** A variable is known by the identifier that declares it. */
export interface Bindings {
  isExpect(id: NodePath<types.Identifier>): boolean;
  hardCallbacks: ReadonlySet<Node | null | undefined>;
}

function isAmbient({ node, parent }: NodePath): boolean {
  return node.type === 'TSDeclareFunction' || ('declare' in parent && parent.declare === true);
}

export function findBindings(program: NodePath<types.Program>, rules: Rules): Bindings {
  const [expects, tests, holders, hardCallbacks] = [1, 2, 3, 4].map(() => new Set<Node>()) as [
    Set<Node>,
    Set<Node>,
    Set<Node>,
    Set<Node>,
  ];

  const isIn = (set: Set<Node>, at: NodePath, name: string): boolean =>
    set.has(at.scope.getBindingIdentifier(name));
  const isTest = (at: NodePath, name = ''): boolean =>
    TESTS.includes(name) || isIn(tests, at, name);
  const namesLibrary = (node?: Node): boolean =>
    node?.type === 'StringLiteral' && rules.libraries.includes(node.value);

  /** Whether this has the library's `expect` as its property. */
  function isHolder(at: NodePath, value: Node): boolean {
    const node = inner(value);
    if (node.type === 'Identifier') return isIn(holders, at, node.name);
    if (isCall(node))
      return (
        node.callee.type === 'Identifier' &&
        node.callee.name === 'require' &&
        namesLibrary(node.arguments[0])
      );
    if (node.type !== 'AwaitExpression') return false;
    const { argument } = node;
    if (argument.type === 'ImportExpression') return namesLibrary(argument.source);
    return (
      isCall(argument) && argument.callee.type === 'Import' && namesLibrary(argument.arguments[0])
    );
  }

  /** Notes a variable that is given a holder's property. */
  function bind(property: Node | string, variable: Node): void {
    const name =
      typeof property === 'string'
        ? property
        : property.type === 'Identifier'
          ? property.name
          : (property as types.StringLiteral).value;
    const id = variable.type === 'AssignmentPattern' ? variable.left : variable;
    if (name === 'expect') expects.add(id);
    else if (TESTS.includes(name)) tests.add(id);
  }

  function bindHolder(pattern: Node): void {
    if (pattern.type === 'AssignmentPattern') return bindHolder(pattern.left);
    if (pattern.type !== 'ObjectPattern') return void holders.add(pattern);
    for (const property of pattern.properties) {
      if (property.type === 'ObjectProperty' && !property.computed)
        bind(property.key, property.value);
    }
  }

  function noteHardCallbacks(at: NodePath, link: Node): void {
    const member = memberOf(link);
    if (member) return noteHardCallbacks(at, member.object);
    if (!isCall(link)) return;
    for (const argument of link.arguments) {
      const id = argument.type === 'Identifier' && at.scope.getBindingIdentifier(argument.name);
      if (id) hardCallbacks.add(id);
    }
    noteHardCallbacks(at, link.callee);
  }

  function onCall(path: NodePath<types.CallExpression | types.OptionalCallExpression>): void {
    const { callee, arguments: args } = path.node;
    if (rules.hardInside.some((name) => endsWith(callee, name))) noteHardCallbacks(path, path.node);
    for (const argument of args) {
      if (argument.type !== 'ArrowFunctionExpression' && argument.type !== 'FunctionExpression')
        continue;
      // `each` passes only its case; `for` passes the context after it.
      const { root, members } = chain(callee);
      const context = argument.params[Number(members.includes('for'))];
      if (context && isTest(path, root) && !members.includes('each')) bindHolder(context);
    }
  }

  program.traverse({
    ImportDeclaration({ node }) {
      for (const specifier of namesLibrary(node.source) ? node.specifiers : []) {
        const { local } = specifier;
        if (specifier.type === 'ImportNamespaceSpecifier') holders.add(local);
        else bind(specifier.type === 'ImportSpecifier' ? specifier.imported : local, local);
      }
    },
    VariableDeclarator(path) {
      const { id } = path.node;
      if (!path.node.init) return;
      const init = inner(path.node.init);
      const member = memberOf(init);
      if (isHolder(path, init)) {
        bindHolder(id);
        // A library may be `expect` itself.
        if (id.type === 'Identifier') bind(id, id);
      } else if (member && isHolder(path, member.object)) {
        bind(member.name, id);
      } else if (
        isCall(init) &&
        endsWith(init.callee, 'extend') &&
        isTest(path, chain(init.callee).root)
      ) {
        tests.add(id);
      }
    },
    CallExpression: onCall,
    OptionalCallExpression: onCall,
  });

  return {
    hardCallbacks,
    isExpect({ node: { name }, scope }) {
      const binding = scope.getBinding(name);
      return binding && !isAmbient(binding.path)
        ? expects.has(binding.identifier)
        : name === 'expect';
    },
  };
}
