'use strict';
// The cases that plugins.test.js gives to both implementations of the transform, Rust's and
// Babel's.
//
// A case is source text, or `[source, file name, plugin options]`. The default file is `a.test.js`.
// In the source, `«…»` marks each statement that must get a `try`, and `‹…›` each arrow function's
// body that must get one. Every check without a mark must stay hard. `⟨…⟩` marks each `await` whose
// rejection that `try` must throw on.

/** Each of these cases becomes the body of an async test. */
const inTest = {
  'a body, its loops and branches':
    '«expect(a).toBe(1);» for (const n of a) «expect(n).not.toBe(1);» if (a) «(expect)(1).to.be.ok;» else { «await expect(a).resolves.toBe(1)» }',
  'statements with nothing between them':
    '«expect(1);»«expect(2);»\n«expect(3)»\n«return expect(4)»',
  "expressions that only forward a check's value":
    '«a && expect(1).toBe(1);» «a ? expect(1) : expect(2);» «void expect(1);» «a(), expect(1)?.["b"]();»',
  'an await in the arguments':
    '«expect(⟨await a⟩).toBe(1);» «expect(a).toBe(⟨await b⟩)»\nif (a) «expect((⟨await f(⟨await b⟩)⟩).c, a ?? ⟨await b⟩).to[⟨await c⟩]();» else «await expect(⟨await a⟩).resolves.toBe(1);» «return expect(`${⟨await a⟩}`)»',
  'an await beside the check':
    '«⟨await a⟩, expect(1);» «(⟨await a⟩) && await expect(1);» «await (a ? expect(1) : expect(2));» «expect(⟨await expect(a).resolves.toBe(1)⟩);» await act(async () => ‹a ? expect(1) : ⟨await b⟩›); await a;',
  'an await in a function in the arguments':
    '«await expect(async () => { await a; }).rejects.toThrow();» «expect(⟨await act(async () => ‹expect(⟨await a⟩)›)⟩);» «expect(⟨await act(async () => { await a; «expect(1);» })⟩);»',
  'checks that poll':
    '«await expect.poll(() => expect(1)).toBe(1);» «await expect.element(⟨await a⟩).toBeVisible();» a.poll(f).toBe(1); a.expect.poll(f); expect[poll](f); expect.poll.call(f);\n// hard\nawait expect.poll(f).toBe(1);',
  'a value that is kept or passed on':
    'const p = expect(a).resolves.toBe(1); f(expect(1).toBe(1)); expect(1) && a(); «await expect(expect(a).resolves.toBe(1)).rejects.toThrow();» a[expect(1)];',
  'members, other objects, strings and comments':
    "expect.any(1); a.expect(1); expect.soft(1); f(expect, 'expect(1)', `expect(1)`); // expect(1)\n",
  'local functions and parameters called expect':
    '{ function expect() {} expect(1); } a.forEach(({ expect }) => expect(1)); a.forEach(() => { expect(1); var expect; });',
  'callbacks of calls that we do not know':
    'waitFor(() => expect(1)); «expect(() => { expect(1); }).toThrow();» fc.assert(fc.property(a, () => { expect(1); })); setTimeout(() => expect(1)); await a.then(() => expect(1));',
  'callbacks that pass errors through':
    "a.forEach((b) => b.forEach((c) => ‹expect(c)›)); a.map(function () { «expect(1);» }); group('g', () => ‹(expect(1), a)›); await act(async () => { «expect(1);» }); await test.step('s', async () => ‹await expect(1)›);",
  'such callbacks, where something may catch':
    'waitFor(() => a.forEach(() => expect(1))); a.forEach(f, () => expect(1));',
  'async callbacks':
    'a.forEach(async () => expect(1)); a.map(async () => expect(1)); act(async () => expect(1)); await Promise.all(a.map(async () => ‹expect(1)›)); await Promise.allSettled(a.map(async () => expect(1))); Promise.all(a.map(async () => expect(1))).catch(f);',
  'a map that may be lazy': 'const made = fc.nat().map(() => expect(1));',
  'functions that are called at once':
    '(() => ‹expect(1)›)(); await (async () => ‹expect(1)›)(); (async () => expect(1))();',
  'generators, methods and classes':
    '(function* () { expect(1); })(); f({ a() { expect(1); }, play() { expect(1); } }); class A { a = expect(1); static { expect(1); } }',
  try: 'try { expect(1); a.forEach(() => expect(1)); } catch { «expect(2);» } finally { «expect(3);» } try { «expect(4);» } finally {} try { expect(5); } catch { expect(6); } finally { return; }',
  'hard comments':
    '\n// hard\nexpect(1);\n«expect(2);»\n/*  hard\t*/ expect(3);\n//hard\n// and more\nexpect(4);\n/*\nhard\n*/\nexpect(5);',
  'hard comments, as people write them':
    '\n// HARD\nexpect(1);\n// hard: the rest needs it\nexpect(2);\n/** hard */\nexpect(3);\n/**\n * Hard: why\n */\nexpect(4);',
  'comments that only look like a hard comment':
    '\n// hard!\n«expect(1);»\n// hard to say\n«expect(2);»\n// not hard\n«expect(4);»',
  'a trailing comment':
    "'use strict'; // hard\n«expect(0);» // hard\n«expect(1)» /* a */ // hard\n«expect(2);» /* hard */\n«expect(3);» /* hard */ expect(4);",
  'the nearest statement':
    '\n// hard\na.forEach(() => { «expect(1);» });\n// hard\na.forEach((n) => expect(n));\nif (a) { // hard\n expect(1); }\nif (a)\n // hard\n expect(1);',
  JSX: '«expect(<a b={expect(1)}>expect(1)</a>);»',
};

const SOFTENED_TEST = "it('a', () => ‹expect(1)›);";
const UNCHANGED_TEST = "it('a', () => expect(1));";

module.exports = {
  ...Object.fromEntries(
    Object.entries(inTest).map(([name, body]) => [name, `test('a', async () => { ${body} });`]),
  ),
  'outside any test':
    "expect(1); describe('d', () => { expect(1); a.forEach(() => expect(1)); beforeAll(() => expect(1)); afterAll(() => expect(1)); });",
  'tests and hooks of every form':
    "beforeEach(() => ‹expect(1)›); test.afterEach(() => ‹expect(1)›); it.only.each([])('a', () => ‹expect(1)›); test.each`a`('b', () => ‹expect(1)›); test('c', { retry: 1 }, function (done) { «expect(1);» }); function suite() { it('d', () => ‹expect(1)›); }",
  'calls that only look like a test':
    "test.skipIf(a, () => expect(1))('a'); test.prop([])('b', () => expect(1)); test.skip(() => expect(1)); it('c', retry(() => expect(1))); ((test) => test('d', () => expect(1)))();",
  'a test function from elsewhere': "import { test } from './mine'; test('a', () => expect(1));",
  helpers: `function a() { «expect(1);» b(); } const b = () => ‹expect(1)›; const c = async () => { «expect(1);» }; const d = () => c();
    const e = (n) => ‹expect(n)›; function body() { «expect(1);» }
    it('a', async () => { a(); await d(); list.forEach(e); }); it('b', () => c()); it('c', body);`,
  'helpers that have another use': `function a() { expect(1); } const b = () => expect(1); const c = async () => expect(1); export function d() { expect(1); }
    const e = () => expect(1); export { e }; let f = () => expect(1); f = g; function h() { expect(1); h(); } function i() { expect(1); } const unused = () => expect(1);
    export const j = () => expect(1); const k = function self() { expect(1); waitFor(self); };
    beforeAll(b); it('a', async () => { a(); waitFor(() => a()); b(); await c(); c().catch(g); d(); e(); f(); h(); try { i(); } catch {} j(); k(); });`,
  imports:
    "import { expect, expect as check, it as spec } from 'vitest'; import { expect as other } from 'chai'; spec('a', () => { «expect(1);» «check(1);» other(1); });",
  'an import from elsewhere': `import { expect } from 'chai'; ${UNCHANGED_TEST}`,
  requires:
    "const { expect: a } = require('@jest/globals'); const b = require('vitest').expect; const all = require('vitest'); const { expect: c } = all; const { expect } = require('chai'); all.test('a', () => { «a(1);» «b(1);» «c(1);» expect(1); all.expect(1); });",
  'a dynamic import': `const { expect } = await import('vitest'); ${SOFTENED_TEST} export {};`,
  'another library': [
    "import expect from 'mine'; import { expect as other, test } from 'vitest'; test('a', () => { «expect(1);» other(1); });",
    'a.test.js',
    { libraries: ['mine'] },
  ],
  'a whole library that is imported, and then taken apart': [
    "import chai from 'chai'; import * as all from 'chai'; import other from 'other'; import test from 'node:test'; const { expect } = chai; const { expect: a } = all; const b = chai.expect; const { expect: c } = other; const { expect: d } = test; test('a', () => { «expect(1);» «a(1);» «b(1);» c(1); d(1); chai(1); });",
    'a.test.js',
    { libraries: ['chai'] },
  ],
  "Vitest's context": `import { test as base } from 'vitest'; const mine = base.extend({});
    it('a', ({ expect }) => ‹expect(1)›); test.concurrent('b', async function ({ expect: e }) { «e(1);» });
    mine('c', (context) => { const { expect } = context; «expect(1);» context.expect(1); });
    test.for([1])('d', (n, { expect }) => ‹expect(n)›); test.each([{}])('e', ({ expect }) => expect(1));`,
  'a function of the file with a known name':
    "const act = (f) => { try { f(); } catch {} }; function group() {} it('a', () => { act(() => expect(1)); group(() => expect(1)); });",
  softInside: [
    "myTest('a', async () => { «expect(1);» await db.within(async () => ‹expect(1)›); db.within(async () => expect(1)); waitFor(() => db.within(() => expect(1))); });",
    'a.test.js',
    { softInside: ['myTest', 'db.within'] },
  ],
  hardInside: [
    "beforeEach(() => expect(1)); it('a', () => { rows.forEach(() => expect(1)); list.forEach(() => ‹expect(1)›); });",
    'a.test.js',
    { hardInside: ['beforeEach', 'rows.forEach'] },
  ],
  TypeScript: [
    "declare const expect: any; enum E { a } it('a', (() => { «expect<number>(<number>1).toBe(E.a satisfies E)!;»\n// hard\nexpect(1 as const); «return expect(1);» }) as any);",
    'a.test.ts',
  ],
  'an await in TSX': ["it('a', async () => ‹expect((⟨await a⟩) as B)›);", 'a.test.tsx'],
  TSX: ["it('a', <T,>(a: T) => ‹expect(<p>{a as string}</p>)›);", 'a.spec.tsx'],
  'a type on expect itself': [
    "it('a', () => { «(expect as any)(1).toBe(1);» «expect!(1);» «(<any>expect)(1);» «(expect satisfies Function)(1);» });",
    'a.test.ts',
  ],
  "a story's play, however its name is written": [
    "export const A = { 'play': () => ‹expect(1)› }, B = { ['play']() { «expect(1);» } }, C = { [`play`]: () => ‹expect(1)› }, D = { [play]: () => expect(1) }; E['play'] = () => ‹expect(1)›; F[`play`] = () => ‹expect(1)›; G[play] = () => expect(1);",
    'a.stories.jsx',
  ],
  stories: [
    "export const A = { play: async ({ step }) => { await step('s', async () => ‹expect(1)›); }, render: () => expect(1) }; export const B = { play() { «expect(1);» } }; C.play = () => ‹expect(1)›;",
    'a.stories.jsx',
  ],
  'an end-to-end spec': [SOFTENED_TEST, 'test/app.e2e-spec.ts'],
  'a test folder': [SOFTENED_TEST, '__tests__/a.js'],
  'no test file': [UNCHANGED_TEST, 'a.js'],
  'a dependency': [UNCHANGED_TEST, 'node_modules/a/a.test.js'],
  include: [SOFTENED_TEST, 'checks/deep/a.js', { include: 'checks/**/*.js' }],
  'include, replacing the default': [UNCHANGED_TEST, 'a.test.js', { include: [/\.check\./g] }],
  exclude: [UNCHANGED_TEST, 'old/a.test.js', { exclude: ['./old/**'] }],
};
