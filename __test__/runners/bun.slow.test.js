'use strict';
// What the contract leaves out under `bun test`: the forms of Bun's API, its own `expect.soft`, what
// its report must keep, and the ways in which it isolates files.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { after, before, describe, test } = require('node:test');
const { HELPERS, IMPORT, REQUIRE } = require('../support/runners');
const { BUN, modules, RuntimeProject, withRuntimes } = require('../support/runtimes');

const ADAPTER = '--preload=@x/soft-assert/bun';
const HEAD = `${IMPORT} import { collect, hard, onFailure, passes, warn } from '@x/soft-assert'; ${HELPERS}`;
const ISOLATIONS = [
  [],
  ['--isolate'],
  ['--isolate=modules'],
  ['--parallel=2'],
  // With this delay, the first worker runs every file.
  ['--parallel=2', '--parallel-delay=60000', '--no-isolate'],
];

describe('bun test', withRuntimes, () => {
  let p;
  before(() => (p = new RuntimeProject(BUN, ['--reporter=junit', '--reporter-outfile=junit.xml'])));
  after(() => p.remove());
  const file = (source, extension = '.mjs') => p.file(source, `.test${extension}`);
  const assertVerdicts = (run, expected) => assert.deepEqual(run.verdicts, expected, run.output);

  test('every form of a test gets its failures', async () => {
    const run = await p.test(
      ADAPTER,
      file(`import { expect, it, test } from 'bun:test'; import * as v from 'vitest'; import nodeTest from 'node:test'; ${HEAD}
        it('it', () => { bad('a1'); bad('a2'); });
        test('options first', { timeout: 999 }, () => bad('b'));
        test.each([[1, () => {}]])('each %i', (n, fn) => bad('c'));
        test.each([[1]])('each with done', (n, done) => setTimeout(() => { bad('d'); done(); }, 5));
        test('throws before done', (done) => { bad('e1'); throw new Error('<e2>'); });
        test.skipIf(false).concurrent('chained', async () => { await sleep(5); bad('f'); });
        test.skipIf(true)('skipped', () => bad('never'));
        test.failing('failing', () => bad('expected'));
        test.failing.each([1])('failing each', () => bad('expected'));
        test.failing.each([[Math.max]])('failing with a native function', (fn) => bad('expected'));
        test.failing('failing to fail', () => {});
        let tries = 0;
        test('retried', () => { if (tries++ === 0) bad('first'); }, { retry: 1 });
        const withFive = v.test.extend({ five: async ({}, use) => use(5) });
        withFive('fixture', ({ five, expect }) => { expect.soft(five, '<g>').toBe(1); });
        withFive.fails('fixture fails', ({ five }) => bad('expected'));
        test('throws with a check running', () => { expect.soft(sleep(20)).resolves.toBe(undefined); throw Error('<j>'); });
        nodeTest('node:test', () => bad('h'));
        nodeTest('node:test skips', (t) => t.skip());`),
      file(`${REQUIRE} ${HELPERS} test('global, CommonJS', () => bad('i'));`, '.cjs'),
      file(`${HEAD} test.failing('global, TypeScript', (): void => bad('expected'));`, '.ts'),
    );
    assertVerdicts(run, {
      it: 'failed a1 a2',
      'options first': 'failed b',
      'each 1': 'failed c',
      'each with done': 'failed d',
      'throws before done': 'failed e1 e2',
      chained: 'failed f',
      skipped: 'skipped',
      failing: 'passed',
      'failing each': 'passed',
      'failing with a native function': 'passed',
      'failing to fail': 'failed',
      retried: 'passed',
      fixture: 'failed g',
      'fixture fails': 'passed',
      'throws with a check running': 'failed j',
      'node:test': 'failed h',
      'node:test skips': 'skipped',
      'global, CommonJS': 'failed i',
      'global, TypeScript': 'passed',
    });
    assert.doesNotMatch(run.output, /soft-assert.dist|this matcher has ended/);
  });

  test("Bun's expect.soft obeys the helpers, and its errors are recognised", async () => {
    const run = await p.test(
      ADAPTER,
      file(`import { expect, test } from 'bun:test'; import * as v from 'vitest'; ${HEAD}
        const fails = () => void expect.soft(1, '<a>').toBe(2);
        test('group', () => group('<label>', fails));
        test('passes', () => { if (passes(fails)) bad('dependent'); });
        test('warn', () => warn(fails));
        test('hard', () => assert.throws(() => hard(fails)));
        test('collect', async () => {
          const errors = await collect(async () => { await expect.soft(Promise.resolve(1)).resolves.not.toBe(1); });
          assert.equal(errors.length, 1);
        });
        test('onFailure', () => { const stop = onFailure(() => { stop(); bad('heard'); }); fails(); });
        v.test('context', ({ expect }) => warn(() => { expect.soft(1).toBe(2); }));
        test('recognised', () => {
          expect.extend({ toBeFive: (n) => ({ pass: n === 5, message: () => 'not five' }) });
          const errors = collect(() => {
            soft(() => { expect(1, 'a message').toBe(2); });
            soft(() => { expect(1).toBeFive(); });
            soft(() => { expect.unreachable(); });
            proxy(expect)(1).fail();
          });
          assert.equal(errors.length, 4);
          assert.throws(() => soft(() => { (1).toFixed(1000); }), RangeError);
        });
        test('fake timers', () => { v.vi.useFakeTimers(); check.doesNotReject(Bun.file(import.meta.path).text()); });`),
    );
    assertVerdicts(run, {
      group: 'failed label a',
      passes: 'failed a',
      warn: 'passed',
      hard: 'passed',
      collect: 'passed',
      onFailure: 'failed a heard',
      context: 'passed',
      recognised: 'passed',
      'fake timers': 'passed',
    });
  });

  test('the report and the snapshots are the same as without the adapter', async () => {
    const source = `import { afterEach, describe, expect, test } from 'bun:test'; import * as v from 'vitest';
      describe('suite', () => {
        v.afterEach(({ task }) => console.log(task.name, task.result.state, task.result.errors?.length));
        test('hard', () => { expect(1).toBe(2); });
        test.each([[1, 2]])('each %i', (...args) => { expect(args).toEqual([1, 2]); });
        test.if(true)('several', async () => {
          expect.assertions(3);
          expect.soft(1, 'a message').toBe(2);
          await expect.soft(Promise.resolve({ a: 1 })).resolves.toEqual({ a: 2 });
          expect(3).toBe(4);
        });
        test.failing('failing', () => { expect.soft(1).toBe(2); });
        v.test.extend({ one: 1 })('fixture', ({ one }) => { expect.soft(one).toBe(2); });
        test('snapshots', () => { expect.soft(1).toMatchInlineSnapshot(); expect.soft(2).toMatchSnapshot(); });
      });`;
    const results = [];
    for (const flags of [[], [ADAPTER]]) {
      fs.rmSync(p.path('__snapshots__'), { recursive: true, force: true });
      const { output, tests } = await p.test(...flags, p.write('same.test.mjs', source));
      // Bun's total of calls includes those with which the adapter reports errors.
      const printed = output.replace(/ \[[\d.]+m?s\]|\d+ expect\(\) calls/g, '');
      const written = [p.read('same.test.mjs'), p.read('__snapshots__/same.test.mjs.snap')];
      results.push({ printed, tests, written });
    }
    assert.equal(results[0].tests.several.line, 6);
    assert.deepEqual(results[1], results[0]);
  });

  test('a failure in a test that then skips itself fails the run', async () => {
    const source = `import { test } from 'vitest'; ${HEAD} test('late', ({ skip }) => { bad('a'); skip(); });`;
    const { status, output } = await p.test(ADAPTER, file(source));
    assert.equal(status, 1, output);
    assert.match(output, /"late", which was then skipped\s+<a>/);
  });

  test("the adapter works from bunfig.toml's set-up file, after an import of bun:test", async (t) => {
    p.write('setup.mjs', "import { test } from 'bun:test'; import '@x/soft-assert/bun';");
    p.write('bunfig.toml', '[test]\npreload = ["./setup.mjs", "@x/soft-assert/bun"]');
    t.after(() => fs.rmSync(p.path('bunfig.toml')));
    const source = `import { test } from 'bun:test'; ${HEAD} test.failing('failing', () => bad('a'));`;
    assertVerdicts(await p.test(file(source)), { failing: 'passed' });
  });

  test('with no adapter, `scoped` waits for `done`', async () => {
    const source = `${HEAD} test('t', scoped((done) => void setTimeout(() => { bad('a'); done(); }, 5)));`;
    assertVerdicts(await p.test(file(source)), { t: 'failed a' });
  });

  for (const flags of ISOLATIONS) {
    test(`no later file loses a failure, with ${flags.join(' ') || 'no flag'}`, async () => {
      const first = p.write(
        'a.test.mjs',
        `${HEAD} test('taken', async () => { bad('taken'); await sleep(1); assert.throws(flush); });`,
      );
      const last = p.write('z.test.mjs', "test('last', () => {});");
      const failing = (body) => p.write('m.test.cjs', body);
      const run = (body, ...more) => p.test(...flags, ...more, first, failing(body), last);
      const load = `${REQUIRE} ${HELPERS}`;
      assertVerdicts(await run(`${load} test('t', () => bad('a'));`, ADAPTER), {
        taken: 'passed',
        t: 'failed a',
        last: 'passed',
      });
      for (const [body, ...more] of [
        [`${load} test('t', () => bad('a'));`],
        [`${load} afterAll(() => bad('a')); test('t', () => {});`],
        [`${load} test.concurrent('t', async () => bad('a')); test.concurrent('u', () => {});`],
        [`test('t', () => { ${load} bad('a'); });`],
        [`let n = 0; test('t', () => { ${load} if (n++ === 0) bad('a'); });`, '--retry=1'],
        [`${load} bad('a'); test.skip('t', () => {});`],
      ]) {
        const { status, output } = await run(body, ...more);
        assert.equal(status, 1, `${body}\n${output}`);
        assert.equal(output.match(/<a>/g)?.length, 1, `${body}\n${output}`);
        assert.doesNotMatch(output, /<taken>/);
      }
    });
  }

  test('with --rerun-each, no run of a file loses a failure outside its tests', async () => {
    const passing = file("test('passing', () => {});");
    const empty = file('');
    for (const nth of [1, 2, 3]) {
      // The count is in the environment, because that outlasts each run of the file.
      const failing = file(`${HEAD} process.env.RUNS = Number(process.env.RUNS ?? 0) + 1;
        afterAll(() => { if (process.env.RUNS === '${nth}') bad('a'); }); test('t', () => {});`);
      for (const files of [
        [failing, passing],
        [passing, failing],
        [failing, empty],
      ]) {
        for (const flags of [[], [ADAPTER]]) {
          const { status, output } = await p.test('--rerun-each=3', ...flags, ...files);
          const label = `run ${nth}: ${flags} ${files}\n${output}`;
          assert.equal(status, 1, label);
          assert.equal(output.match(/<a>/g)?.length, 1, label);
        }
      }
    }
  });

  test("with no adapter, a concurrent test's check is waited for", async () => {
    const concurrent = (body) =>
      file(
        `test.concurrent('t', async () => { await Bun.sleep(1); ${REQUIRE} ${HELPERS} ${body} }, 9000);
        test.concurrent('u', () => Bun.sleep(10));`,
        '.cjs',
      );
    const last = file("test('last', () => {});");
    const failing = concurrent("check.rejects(sleep(100), Error, '<a>');");
    const passing = concurrent(`require('@x/soft-assert').softAssert.settleTimeout = 10;
      await check.doesNotReject(sleep(300)); check.doesNotReject(sleep(30));`);
    for (const flags of ISOLATIONS) {
      const { status, output } = await p.test(...flags, failing, last);
      assert.equal(status, 1, `${flags}\n${output}`);
      assert.equal(output.match(/<a>/g)?.length, 1, `${flags}\n${output}`);
    }
    const { status, output } = await p.test('--timeout=150', passing);
    assert.equal(status, 0, output);
  });

  test('with no adapter, a later file needs the exit event only to flush late', async (t) => {
    const first = p.write('a.test.mjs', `${HEAD} test('first', () => {});`);
    const later = (rest) => p.write('m.test.mjs', `${HEAD} test('t', () => bad('a')); ${rest}`);
    const flushed = await p.test(first, later('afterAll(() => assert.throws(flush));'));
    assert.equal(flushed.status, 0, flushed.output);

    // To this package, this is a Bun in which a mock of node:test does not turn the event on.
    const bundle = 'node_modules/@x/soft-assert/dist/soft-entry.js';
    const original = p.read(bundle);
    t.after(() => p.write(bundle, original));
    const changed = original.replace(
      /process\.getBuiltinModule\(\s*"node:test"\)\.mock\.fn\(\)/,
      '',
    );
    assert.notEqual(changed, original);
    p.write(bundle, changed);
    const { status, output } = await p.test(first, later(''));
    assert.equal(status, 1, output);
    assert.match(output, /<a>/);
  });

  test('the adapter refuses `bun run`, and a Bun that lacks what it needs', async () => {
    const { stderr } = await p.spawn(BUN, [p.file("require('@x/soft-assert/bun');")]);
    assert.match(stderr, /ERR_ADAPTER_MISPLACED/);
    const failing = file(`${HEAD} test('t', () => bad('a'));`);
    for (const name of ['aroundEach', 'aroundAll', 'expect.soft']) {
      const remove = `--preload=${p.file(`require('bun:test').${name} = undefined;`)}`;
      const { status, output } = await p.test(remove, ADAPTER, failing);
      assert.equal(status, 1, output);
      assert.match(output, /ERR_RUNNER_UNSUPPORTED/);
    }
    const removeHooks = p.file(
      "Object.assign(require('bun:test'), { aroundAll: undefined, onTestFinished: undefined });",
    );
    const { status, output } = await p.test(`--preload=${removeHooks}`, failing);
    assert.equal(status, 1, output);
    assert.match(output, /<a>/);
  });

  test('expect.soft has types', async () => {
    p.write(
      'typed.ts',
      `import '@x/soft-assert/bun'; import { expect } from 'bun:test';
      expect.soft(1, 'a message').not.toBe(2);
      // @ts-expect-error
      expect.soft(1).toBe('a string');`,
    );
    const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: 'preserve' };
    p.write('tsconfig.typed.json', {
      compilerOptions,
      files: ['typed.ts', `${modules}/bun-types/index.d.ts`],
    });
    const { status, stdout } = await p.node([
      p.tool('typescript/bin/tsc'),
      '-p',
      'tsconfig.typed.json',
    ]);
    assert.equal(status, 0, stdout);
  });
});
