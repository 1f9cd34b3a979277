'use strict';
// `§` marks each place where `.soft` must be inserted. A case is JavaScript unless it names a file.

module.exports = {
  'the global, nested too': 'expect§(a).toBe(f(() => expect§(b).toBe(1))); (expect§)(1);',
  'members, other objects, strings and comments':
    "expect.any(1); a.expect(1); expect.soft(1); f(expect, 'expect(1)', `expect(1)`); // expect(1)",
  'local functions and parameters':
    'function f(expect) { expect(1); } { function expect() {} expect(1); } g(({ expect }) => expect(1)); h(() => { expect(1); var expect; });',
  imports:
    "import { expect, expect as check } from 'vitest'; import { expect as other } from 'chai'; expect§(1); check§(1); other(1); ((check) => check(1))();",
  'an import from elsewhere': "import { expect } from 'chai'; expect(1);",
  requires:
    "const { expect: a } = require('@jest/globals'); const b = require('vitest').expect; const all = require('vitest'); const { expect: c } = all; const { expect } = require('chai'); a§(1); b§(1); c§(1); expect(1); all.expect(1);",
  'a dynamic import': "const { expect } = await import('vitest'); expect§(1); export {};",
  'another library': [
    "import expect from 'mine'; import { expect as other } from 'vitest'; expect§(1); other(1);",
    'a.test.js',
    { libraries: ['mine'] },
  ],
  "Vitest's context": `import { test as base } from 'vitest'; const mine = base.extend({});
    it('a', ({ expect }) => expect§(1)); test.concurrent('b', async function ({ expect: e }) { e§(1); });
    mine('c', (context) => { const { expect } = context; expect§(1); context.expect(1); });
    test.for([1])('d', (n, { expect }) => expect§(n)); test.each([{}])('e', ({ expect }) => expect(1));`,
  'hard comments':
    '// hard\nexpect(1);\nexpect§(2);\n/*  hard\t*/ expect(3);\n//hard\n// and more\nexpect(4);\n/*\nhard\n*/\nexpect(5);',
  'comments that only look like it':
    '// hard!\nexpect§(1);\n// Hard\nexpect§(2);\n/** hard */\nexpect§(3);\n// not hard\nexpect§(4);',
  'a trailing comment':
    "'use strict'; // hard\nexpect§(0); // hard\nexpect§(1) /* a */ // hard\nexpect§(2); /* hard */\nexpect§(3); /* hard */ expect(4);",
  'the nearest statement':
    '// hard\nit("a", () => { expect§(1); });\n// hard\nlist.forEach((n) => expect(n));\n// hard\nexport const a = expect(1);\nif (a) { // hard\n expect(1); }\nif (a)\n // hard\n expect(1);\n// hard\nfor (const b = expect(1); ; ) expect§(1);',
  'retried callbacks':
    'waitFor(() => expect(1), expect§(2)); vi.waitUntil(async function () { f(() => expect(1)); }); expect§(() => { expect(1); }).toPass(); expect.poll(() => expect(1)).toBe(expect§(2)); a.poll(() => expect§(1));',
  'retried callbacks, by name':
    'const a = () => expect(1); function b() { expect(1); } const c = () => expect§(1); waitFor(a); expect§(b).toPass(); f(c);',
  'a throw that is itself checked':
    'expect§(() => expect(1).toBe(2)).not.toThrow(); beforeAll(() => expect(1));',
  'another list of callbacks': [
    'retry.until(() => expect(1)); waitFor(() => expect§(1));',
    'a.test.js',
    { hardInside: ['retry.until'] },
  ],
  try: 'try { expect(1); f(() => expect(1)); } catch { expect§(2); } finally { expect§(3); } try { expect§(4); } finally {}',
  TypeScript: [
    'declare const expect: any; enum E { a } expect§<number>(<number>1).toBe(E.a satisfies E);\n// hard\nexpect(1 as const);',
    'a.test.ts',
  ],
  JSX: 'expect§(<a b={expect§(1)}>expect(1)</a>);',
  TSX: ['const f = <T,>(a: T) => expect§(<p>{a as string}</p>);', 'a.spec.tsx'],
  'a test folder': ['expect§(1);', '__tests__/a.js'],
  'no test file': ['expect(1);', 'a.js'],
  'a dependency': ['expect(1);', 'node_modules/a/a.test.js'],
  include: ['expect§(1);', 'checks/deep/a.js', { include: 'checks/**/*.js' }],
  'include, replacing the default': ['expect(1);', 'a.test.js', { include: [/\.check\./g] }],
  exclude: ['expect(1);', 'old/a.test.js', { exclude: ['./old/**'] }],
};
