'use strict';
// What blocking calls are for: a rule must return at once, and Prettier is async.

const assert = require('node:assert/strict');
const { inBoth } = require('../support/farm');

inBoth('ESLint reports and fixes through a rule that formats with Prettier', async (p) => {
  p.write(
    'format.js',
    `exports.prettify = (text, filepath) => require('prettier').format(text, { filepath });`,
  );
  p.write(
    'eslint.config.js',
    `const { sync, Worker } = require('@x/soft-assert');
    const format = sync(new Worker(require.resolve('./format'), { numWorkers: 1, unref: true, enableWorkerThreads: ${p.threads} }));
    const create = (context) => ({
      Program(node) {
        const { text } = context.sourceCode;
        const pretty = format.prettify(text, context.filename);
        if (pretty === text) return;
        context.report({ node, message: 'Not formatted', fix: (fixer) => fixer.replaceTextRange([0, text.length], pretty) });
      },
    });
    module.exports = [{ plugins: { own: { rules: { pretty: { meta: { fixable: 'code' }, create } } } }, rules: { 'own/pretty': 'error' } }];`,
  );
  p.write('src/good.js', 'export const tea = "thé";\n');
  p.write('src/bad.js', "export  const list=[ 1,'€' ]");
  const eslint = (...flags) => p.node([p.tool('eslint/bin/eslint.js'), 'src', ...flags]);

  const { stdout, stderr, status } = await eslint('--format', 'json');
  const messages = JSON.parse(stdout).map((file) => file.messages.map(({ message }) => message));
  assert.deepEqual([messages, stderr, status], [[['Not formatted'], []], '', 1]);
  // ESLint then runs the rule in worker threads of its own.
  assert.equal((await eslint('--fix', '--concurrency', '2')).status, 0);
  assert.equal(p.read('src/bad.js'), 'export const list = [1, "€"];\n');
});
