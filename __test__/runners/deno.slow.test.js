'use strict';
// What the contract leaves out under `deno test`: the forms of Deno's API, steps, sanitizers,
// permissions, and what its report must keep.

const assert = require('node:assert/strict');
const { once } = require('node:events');
const http = require('node:http');
const { after, before, describe, test } = require('node:test');
const { HELPERS, IMPORT } = require('../support/runners');
const { DENO, runtimeEnv, RuntimeProject, withRuntimes } = require('../support/runtimes');

const ADAPTER = '--preload=npm:@x/soft-assert/deno';
const HEAD = `${IMPORT} import { collect, warn } from '@x/soft-assert'; ${HELPERS}`;

describe('deno test', withRuntimes, () => {
  let p;
  before(() => (p = new RuntimeProject(DENO, ['--junit-path=junit.xml'])));
  after(() => p.remove());
  const file = (source, extension = '.mjs') => p.file(source, `.test${extension}`);
  const run = (...args) => p.test('--no-check', '--allow-all', ...args);
  const assertVerdicts = ({ verdicts, output }, expected) =>
    assert.deepEqual(verdicts, expected, output);

  test('every form of a test gets its failures, and no sanitizer objects', async () => {
    const result = await run(
      ADAPTER,
      '--sanitize-ops',
      '--sanitize-resources',
      file(`import nodeTest from 'node:test'; ${HEAD}
        Deno.test('name', () => { bad('a1'); bad('a2'); });
        Deno.test(function named() { bad('b'); });
        Deno.test({ name: 'definition', fn: () => bad('c') });
        Deno.test({ name: 'options' }, () => bad('d'));
        Deno.test({}, function optionsAndNamed() { bad('e'); });
        Deno.test('name and options', { permissions: 'none' }, () => { bad('f1'); bad('f2'); });
        Deno.test.each([[1, 2]])('each %d', (a, b) => bad('g' + a + b));
        Deno.test.ignore('ignored', () => bad('never'));
        Deno.test('unawaited', () => void check.doesNotReject(sleep(20)));
        Deno.test('snapshot', async (t) => {
          assert.equal((await collect(() => proxy(t).assertSnapshot(1))).length, 1);
        });
        nodeTest('node:test', (t) => t.test('subtest', () => bad('h')));`),
    );
    assertVerdicts(result, {
      name: 'failed a1 a2',
      named: 'failed b',
      definition: 'failed c',
      options: 'failed d',
      optionsAndNamed: 'failed e',
      'name and options': 'failed f1 f2',
      'each 1': 'failed g12',
      ignored: 'skipped',
      unawaited: 'passed',
      snapshot: 'passed',
      'node:test': 'failed',
      'node:test > subtest': 'failed h',
    });
    assert.doesNotMatch(result.output, /soft-assert.dist/);
  });

  test('an import sets the adapter up, for .only and under the type checker too', async () => {
    const source = `import '@x/soft-assert/deno'; ${IMPORT}
      Deno.test.only('only', (): void => check.equal(1, 2, '<a>'));
      Deno.test.only.each([1])('only %d', (n: number): void => check.equal(n, 2, '<b>'));
      Deno.test('other', () => {});`;
    assertVerdicts(await p.test('--allow-all', file(source, '.mts')), {
      only: 'failed a',
      'only 1': 'failed b',
      other: 'skipped',
    });
  });

  test('a step fails with its own failures, and its name is a group', async () => {
    const result = await run(
      ADAPTER,
      file(`${HEAD}
        Deno.test('t', async (t) => {
          assert.equal(await t.step('outer', async (t) => {
            await t.step({ name: 'inner', fn() { bad('a1'); bad('a2'); } });
          }), false);
          await t.step(function unawaited() { check.rejects(sleep(20), Error, '<b>'); });
          await warn(() => t.step('warned', () => bad('warning')));
          bad('c');
        });
        let tries = 0;
        Deno.test('retried', { retry: 1 }, async (t) => {
          await t.step('s', () => { if (tries++ === 0) bad('first'); });
        });
        Deno.test('slow', { timeout: 50 }, (t) => t.step('s', () => { bad('d'); return sleep(500); }));`),
    );
    const { verdicts, tests, output } = result;
    const expected = {
      t: 'failed c',
      't > outer > inner': 'failed a1 a2',
      't > unawaited': 'failed b',
      't > warned': 'passed',
      retried: 'passed',
    };
    for (const [title, verdict] of Object.entries(expected))
      assert.equal(verdicts[title], verdict, `${title}\n${output}`);
    assert.match(tests['t > outer > inner'].messages[0], /outer › inner/);
    assert.match(output, /also failed in "slow"[^]*<d>/);
  });

  test('a hook that throws hides no soft failure', async () => {
    const withHook = (hook) =>
      file(`${HEAD} Deno.test.${hook}(() => { bad('a'); throw new Error('<b>'); });
        Deno.test('${hook}', () => {});`);
    const result = await run(ADAPTER, ...['beforeEach', 'afterEach', 'afterAll'].map(withHook));
    assertVerdicts(result, {
      beforeEach: 'failed a b',
      afterEach: 'failed a b',
      afterAll: 'passed',
    });
    assert.match(result.output, /nobody flushed[^]*<a>/);
    assert.match(result.output, /\(uncaught error\)\nerror: Error: <b>/);
  });

  for (const flags of [
    ['--reporter=pretty'],
    ['--reporter=dot'],
    ['--quiet'],
    ['--reporter=tap', '--allow-ffi', '--allow-read'],
  ])
    test(`failures after a test's first error are shown once with ${flags.join(' ')}`, async () => {
      const { status, output } = await p.test(
        '--no-check',
        ADAPTER,
        ...flags,
        file(`${HEAD} Deno.test('slow', { timeout: 50 }, () => { bad('a'); return sleep(500); });`),
        file(`${HEAD} Deno.test.afterEach(() => bad('b')); Deno.test('both', () => bad('body'));`),
      );
      assert.equal(status, 1, output);
      assert.deepEqual(output.match(/<[ab]>/g)?.sort(), ['<a>', '<b>'], output);
      assert.match(output, /also failed in "both"/);
    });

  test('with no permission, a retry that passes discards the failures of afterEach', async () => {
    const { status, output } = await p.test(
      '--no-check',
      ADAPTER,
      file(`${HEAD}
        let tries = 0;
        Deno.test.afterEach(() => { if (tries === 1) bad('a'); });
        Deno.test('t', { retry: 1 }, () => { if (++tries === 1) bad('b'); });`),
    );
    assert.equal(status, 0, output);
    assert.match(output, /1 flaky/);
  });

  test('the report is the same as without the adapter', async () => {
    const source = file(
      `type Unused = 1;
      Deno.test('hard', () => { throw new TypeError('one\\ntwo', { cause: new Error('why') }); });
      Deno.test.each([1])('each %d', async () => { await null; throw new Error('each'); });
      Deno.test('steps', async (t) => {
        await t.step('step', async () => { await new Promise((r) => setTimeout(r)); throw new Error('step'); });
      });
      Deno.test('leak', { sanitizeOps: true }, () => void setTimeout(() => {}, 100));
      const placed = () => {};
      Deno.test('placed', Object.assign(placed, { [Symbol.for('Deno.test.location')]: 'a.ts:77:1' }));`,
      '.mts',
    );
    const results = [];
    for (const flags of [[], [ADAPTER]]) {
      const { output, tests } = await run(...flags, source);
      results.push({ printed: output.replace(/ \(\d+\S*s\)/g, ''), tests });
    }
    assert.equal(results[0].tests['steps > step'].line, 5);
    assert.deepEqual(results[1], results[0]);
  });

  test("the report has the user's line for a library that is loaded from a URL", async (t) => {
    const server = http.createServer((_, response) => {
      response.setHeader('content-type', 'text/javascript');
      response.end(`export class AssertionError extends Error {}
        export function fail() { throw new AssertionError('no'); }`);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    t.after(() => server.close());
    const source =
      file(`import * as library from 'http://127.0.0.1:${server.address().port}/a.js'; ${IMPORT}
      Deno.test('t', () => { proxy(library).fail(); proxy(library).fail(); });`);
    const { output } = await run('--no-lock', ADAPTER, source);
    assert.equal(output.match(/→ .*\.test\.mjs:2:/g)?.length, 2, output);
  });

  test('no permission is needed', async () => {
    const source = file(`${HEAD} Deno.test('t', () => { bad('a1'); bad('a2'); });`);
    const result = await p.test('--no-check', ADAPTER, source);
    assertVerdicts(result, { t: 'failed a1 a2' });
    assert.match(result.output, /shown without colour.*--allow-ffi/);
  });

  test('with no adapter, a failure that comes too late for a hook fails the run', async () => {
    const load = "const { proxy } = await import('@x/soft-assert'); const check = proxy(assert);";
    for (const source of [
      `import assert from 'node:assert'; Deno.test('t', async () => { ${load} check.fail('<a>'); });`,
      `${HEAD} addEventListener('unload', () => bad('a')); Deno.test('t', () => {});`,
      `${HEAD} bad('a');`,
    ]) {
      const { status, output } = await p.test('--no-check', file(source));
      assert.equal(status, 1, output);
      assert.equal(output.match(/<a>/g).length, 1, output);
    }
  });

  test('the adapter refuses `deno run`, and a Deno that lacks what it needs', async () => {
    const args = ['run', '--allow-env', p.file("import '@x/soft-assert/deno';", '.mjs')];
    const { stderr } = await p.spawn(DENO, args, { env: runtimeEnv(p) });
    assert.match(stderr, /works only under `deno test`/);
    const remove = `--preload=${p.file('delete Deno.test.afterEach;', '.mjs')}`;
    const { status, output } = await run(remove, ADAPTER, file("Deno.test('t', () => {});"));
    assert.equal(status, 1, output);
    assert.match(output, /which has no afterEach/);
  });
});
