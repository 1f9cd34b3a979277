import type { PluginObj, types } from '@babel/core';
import { findBindings } from './babel-bindings';
import { staysHard } from './babel-calls';
import { resolveRules, type SoftenOptions } from './options';

/** A Babel plugin that rewrites `expect(...)` to `expect.soft(...)` in test files. */
function softAssert(api: object, options?: SoftenOptions): object {
  const t = (api as { types: typeof types }).types;
  const rules = resolveRules(options);
  const plugin: PluginObj = {
    name: 'soft-assert',
    visitor: {
      // All at once and first, before other plugins turn imports and comments into something else.
      Program(program, { filename, cwd }) {
        if (filename && !rules.touches(filename, cwd)) return;
        const bindings = findBindings(program, rules);
        program.traverse({
          CallExpression(call) {
            let callee = call.get('callee');
            while (callee.isParenthesizedExpression()) callee = callee.get('expression');
            if (!callee.isIdentifier() || !bindings.isExpect(callee)) return;
            if (staysHard(call, bindings, rules)) return;
            const soft = t.memberExpression(callee.node, t.identifier('soft'));
            soft.loc = soft.property.loc = callee.node.loc;
            callee.replaceWith(soft);
          },
        });
      },
    },
  };
  return plugin;
}

softAssert.default = softAssert;

export = softAssert;
