// `@x/soft-assert/babel`: the Babel plugin. It puts a `try` around each check that may be soft, by
// the rules in docs/soft-by-default.md. src/transform applies the same rules in Rust for the Vite
// plugin and the Jest transformer, and __test__/transform/cases.js tests both.

import type * as babel from '@babel/core';
import type { NodePath, types } from '@babel/core';
import { findBindings } from './babel-bindings';
import { isMarkedHard } from './babel-hard-comments';
import { isCall, isTransparentWrapper } from './babel-syntax';
import { Destination, ErrorFlow } from './babel-error-flow';
import { resolveOptions, type SoftenOptions } from './options';

/**
 * Returns the statement, or the arrow function's body, to put a `try` around for a call of
 * `expect`. Returns undefined if the check's value is stored or passed to other code, because the
 * check may then fail somewhere else. src/transform/wrap_target.rs does the same in Rust.
 *
 * @param inChain Whether `path` is still within the check's own chain, as in
 *   `expect(a).not.toBe(b)`.
 */
function wrapTargetOf(path: NodePath, inChain = true): NodePath | undefined {
  const { parent, key } = path;
  const parentPath = path.parentPath!;
  if (parentPath.isExpressionStatement() || parentPath.isReturnStatement()) return parentPath;
  if (parent.type === 'ArrowFunctionExpression') return path;
  const continuesChain = inChain && (key === 'object' || (key === 'callee' && isCall(parent)));
  if (continuesChain || isTransparentWrapper(parent)) return wrapTargetOf(parentPath, inChain);
  const passesValueOn =
    /^(Await|Sequence)Expression$/.test(parent.type) ||
    (parent.type === 'UnaryExpression' && parent.operator === 'void') ||
    (parent.type === 'LogicalExpression' && key === 'right') ||
    (parent.type === 'ConditionalExpression' && key !== 'test');
  return passesValueOn ? wrapTargetOf(parentPath, /* inChain */ false) : undefined;
}

/** A Babel plugin that makes the checks in test files soft. */
function softAssert(api: object, options?: SoftenOptions): object {
  const { types: t, template } = api as typeof babel;
  const rulesFor = resolveOptions(options);

  function wrapInTry(target: NodePath, handler: types.CatchClause): void {
    const tryAround = (statement: types.Statement): types.TryStatement =>
      t.tryStatement(
        t.blockStatement([statement]),
        t.cloneNode(handler, /* deep */ true, /* withoutLoc */ true),
      );
    const { node } = target;
    if (t.isStatement(node)) target.replaceWith(tryAround(node));
    else
      target.replaceWith(
        t.blockStatement([tryAround(t.returnStatement(node as types.Expression))]),
      );
  }

  const plugin: babel.PluginObj = {
    name: 'soft-assert',
    visitor: {
      // Rewrite the whole file on entry, before other plugins transform its imports and comments.
      Program(program, { filename, cwd, file }) {
        const rules = rulesFor(filename, file.opts.root ?? cwd);
        if (!rules) return;
        const bindings = findBindings(program, rules);
        const errorFlow = new ErrorFlow(bindings, rules);
        const targets = new Set<NodePath | undefined>();
        const onCall = (
          call: NodePath<types.CallExpression | types.OptionalCallExpression>,
        ): void => {
          const isCheck = bindings.isExpect(call, call.node.callee) && !isMarkedHard(call);
          if (isCheck && errorFlow.ofThrow(call) === Destination.Runner)
            targets.add(wrapTargetOf(call));
        };
        program.traverse({ CallExpression: onCall, OptionalCallExpression: onCall });
        // `rules.handler` is the text of a `catch` clause without its closing brace.
        const { handler } = template.statement.ast(
          `try {} ${rules.handler} }`,
        ) as types.TryStatement;
        // In reverse, so that an inner target is wrapped before an outer one moves it.
        for (const target of [...targets].reverse()) if (target) wrapInTry(target, handler!);
      },
    },
  };
  return plugin;
}

// For code that is compiled from `import softAssert from ...` to CommonJS.
softAssert.default = softAssert;

export = softAssert;
