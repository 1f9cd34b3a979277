// `@x/soft-assert/babel`: the Babel plugin. It puts a `try` around each check that may be soft, by
// the rules in docs/soft-by-default.md. src/transform applies the same rules in Rust for the Vite
// plugin and the Jest transformer, and __test__/transform/cases.js tests both.

import type * as babel from '@babel/core';
import type { NodePath, types } from '@babel/core';
import { findBindings } from './babel-bindings';
import { isMarkedHard } from './babel-hard-comments';
import { Destination, ErrorFlow } from './babel-error-flow';
import { wrapTargets } from './babel-wrap-target';
import { resolveOptions, type SoftenOptions } from './options';

/**
 * `softAwaits` counts the guarded `await` expressions that have begun and have given no value. A
 * counter adds no promise, so the test's code runs in the same order as without it.
 */
const AWAIT_COUNTER = 'let softAwaits = 0; const softResume = (value) => (softAwaits--, value);';

/** A Babel plugin that makes the checks in test files soft. */
function softAssert(api: object, options?: SoftenOptions): object {
  const { types: t, template } = api as typeof babel;
  const rulesFor = resolveOptions(options);

  /** Parses code to insert. Its nodes have no positions, which would spoil the source map. */
  const parse = (code: string): types.Statement[] =>
    template.statements
      .ast(code)
      .map((it) => t.cloneNode(it, /* deep */ true, /* withoutLoc */ true));

  function guardAwait(path: NodePath): void {
    const begin = t.updateExpression('++', t.identifier('softAwaits'));
    const counted = t.sequenceExpression([begin, path.node as types.Expression]);
    path.replaceWith(t.callExpression(t.identifier('softResume'), [counted]));
  }

  function wrapInTry(target: NodePath, handler: string, isGuarded: boolean): void {
    const [counter, guard] = isGuarded ? [AWAIT_COUNTER, 'softAwaits ||'] : ['', ''];
    const statements = parse(
      `${counter} try {} catch (softError) { if (${guard} !${handler}) throw softError; }`,
    );
    const tryStatement = statements.at(-1) as types.TryStatement;
    const { node } = target;
    const isStatement = t.isStatement(node);
    tryStatement.block.body.push(isStatement ? node : t.returnStatement(node as types.Expression));
    target.replaceWith(isStatement && !isGuarded ? tryStatement : t.blockStatement(statements));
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
        const [calls, awaits]: [NodePath[], NodePath[]] = [[], []];
        const onCall = (
          call: NodePath<types.CallExpression | types.OptionalCallExpression>,
        ): void => {
          const isCheck = bindings.startsCheck(call, call.node.callee) && !isMarkedHard(call);
          if (isCheck && errorFlow.ofThrow(call) === Destination.Runner) calls.push(call);
        };
        program.traverse({
          CallExpression: onCall,
          OptionalCallExpression: onCall,
          AwaitExpression: (path) => void awaits.push(path),
        });
        // In reverse, so that inner code is wrapped before outer code moves it.
        for (const [target, { guarded, isAwaited }] of [...wrapTargets(calls, awaits)].reverse()) {
          guarded.reverse().forEach(guardAwait);
          wrapInTry(target, (isAwaited ? 'await ' : '') + rules.handler, guarded.length > 0);
        }
      },
    },
  };
  return plugin;
}

// For code that is compiled from `import softAssert from ...` to CommonJS.
softAssert.default = softAssert;

export = softAssert;
