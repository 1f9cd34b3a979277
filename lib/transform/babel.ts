import type * as babel from '@babel/core';
import type { NodePath, types } from '@babel/core';
import { findBindings } from './babel-bindings';
import { isMarkedHard } from './babel-hard-comments';
import { isCall, isTransparentWrapper } from './babel-syntax';
import { Destination, ErrorFlow } from './babel-error-flow';
import { resolveOptions, type SoftenOptions } from './options';

/**
 * The statement, or the arrow function's body, to put a `try` around. Nothing if the check's value
 * is kept or passed on. The counterpart of src/transform/sites.rs.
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
  return passesValueOn ? wrapTargetOf(parentPath, false) : undefined;
}

/** A Babel plugin that makes the checks in test files soft. */
function softAssert(api: object, options?: SoftenOptions): object {
  const { types: t, template } = api as typeof babel;
  const rulesFor = resolveOptions(options);

  function wrapInTry(target: NodePath, handler: types.CatchClause): void {
    const tryAround = (statement: types.Statement): types.TryStatement =>
      t.tryStatement(t.blockStatement([statement]), t.cloneNode(handler, true, true));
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
      // All at once and first, before other plugins turn imports and comments into something else.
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
        const { handler } = template.statement.ast(
          `try {} ${rules.handler} }`,
        ) as types.TryStatement;
        for (const target of [...targets].reverse()) if (target) wrapInTry(target, handler!);
      },
    },
  };
  return plugin;
}

softAssert.default = softAssert;

export = softAssert;
