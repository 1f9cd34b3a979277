import type * as babel from '@babel/core';
import type { NodePath, types } from '@babel/core';
import { findBindings } from './babel-bindings';
import { isMarkedHard } from './babel-marks';
import { isCall, isWrapper } from './babel-names';
import { Reach, Reaches } from './babel-reach';
import { resolveOptions, type SoftenOptions } from './options';

/**
 * The statement, or the arrow function's body, to put a `try` around. Nothing if the check's value
 * is kept or passed on. The counterpart of src/transform/sites.rs.
 */
function siteOf(path: NodePath, inChain = true): NodePath | undefined {
  const { parent, key } = path;
  const up = path.parentPath!;
  if (up.isExpressionStatement() || up.isReturnStatement()) return up;
  if (parent.type === 'ArrowFunctionExpression') return path;
  const goesOn = inChain && (key === 'object' || (key === 'callee' && isCall(parent)));
  if (goesOn || isWrapper(parent)) return siteOf(up, inChain);
  const passesOn =
    /^(Await|Sequence)Expression$/.test(parent.type) ||
    (parent.type === 'UnaryExpression' && parent.operator === 'void') ||
    (parent.type === 'LogicalExpression' && key === 'right') ||
    (parent.type === 'ConditionalExpression' && key !== 'test');
  return passesOn ? siteOf(up, false) : undefined;
}

/** A Babel plugin that makes the checks in test files soft. */
function softAssert(api: object, options?: SoftenOptions): object {
  const { types: t, template } = api as typeof babel;
  const rulesFor = resolveOptions(options);

  function soften(site: NodePath, handler: types.CatchClause): void {
    const guarded = (statement: types.Statement): types.TryStatement =>
      t.tryStatement(t.blockStatement([statement]), t.cloneNode(handler, true, true));
    const { node } = site;
    if (t.isStatement(node)) site.replaceWith(guarded(node));
    else site.replaceWith(t.blockStatement([guarded(t.returnStatement(node as types.Expression))]));
  }

  const plugin: babel.PluginObj = {
    name: 'soft-assert',
    visitor: {
      // All at once and first, before other plugins turn imports and comments into something else.
      Program(program, { filename, cwd, file }) {
        const rules = rulesFor(filename, file.opts.root ?? cwd);
        if (!rules) return;
        const bindings = findBindings(program, rules);
        const reaches = new Reaches(bindings, rules);
        const sites = new Set<NodePath | undefined>();
        const onCall = (
          call: NodePath<types.CallExpression | types.OptionalCallExpression>,
        ): void => {
          const isCheck = bindings.isExpect(call, call.node.callee) && !isMarkedHard(call);
          if (isCheck && reaches.of(call) === Reach.Runner) sites.add(siteOf(call));
        };
        program.traverse({ CallExpression: onCall, OptionalCallExpression: onCall });
        const { handler } = template.statement.ast(
          `try {} ${rules.handler} }`,
        ) as types.TryStatement;
        for (const site of [...sites].reverse()) if (site) soften(site, handler!);
      },
    },
  };
  return plugin;
}

softAssert.default = softAssert;

export = softAssert;
