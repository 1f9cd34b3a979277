// The WebdriverIO adapter with Mocha, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { before, describe, test } = require('node:test');
const { withDriver } = require('../support/browser');
const { snippet } = require('../support/docs');
const { CAPABILITY } = require('../webdriverio/config');
const { PRELUDE, runWebdriverio, tagsIn } = require('../webdriverio/run');

const AFTER_TEST = `afterTest({ title }, _, { passed, error }) { log('config', title, passed, error?.message); }`;

/** Each test's title, its verdict, and the source text of the other arguments of `it`. */
const OWN_SOFT = [
  [
    'in order',
    'failed a1 a2 a3 a4',
    `() => { own('a1'); bad('a2'); own('a3'); throw new Error('<a4>'); }`,
  ],
  ['group', 'failed label b1', `() => group('<label>', () => own('b1'))`],
  [
    'passes',
    'failed c1',
    `async () => {
    assert.equal(passes(() => expect.soft(1).toBe(1)), true);
    assert.equal(await passes(() => expect.soft(browser).toHaveTitle('<c1>')), false); }`,
  ],
  [
    'warn',
    'passed',
    `() => { warn(() => own('warned')); assert.deepEqual(expect.getSoftFailures(), []); }`,
  ],
  [
    'hard',
    'passed',
    `async () => {
    assert.throws(() => hard(() => own('d1')), /<d1>/);
    await assert.rejects(hard(() => expect.soft(browser).toHaveTitle('<d2>')), /<d2>/); }`,
  ],
  [
    'collect',
    'passed',
    `() => {
    assert.equal(collect(() => own('e1')).length, 1);
    assert.deepEqual(expect.getSoftFailures(), []); }`,
  ],
  [
    'onFailure',
    'failed f1',
    `() => {
    const heard = []; const stop = onFailure((error) => heard.push(error));
    own('f1'); stop(); assert.equal(heard.length, 1); }`,
  ],
  ['not awaited', 'failed g1', `() => void expect.soft(browser).toHaveTitle('<g1>')`],
  [
    'getSoftFailures',
    'failed h1 h2',
    `() => {
    bad('h1'); expect.soft('<h2>').not.toBeTruthy();
    const [{ matcherName, error }, ...others] = expect.getSoftFailures();
    assert.deepEqual([matcherName, others], ['not.toBeTruthy', []]); assert.match(error.message, /h2/); }`,
  ],
  [
    'clearSoftFailures',
    'failed kept i2 i3',
    `async () => {
    own('i1'); await group('<kept>', () => check.rejects(sleep(1), Error, '<i2>'));
    expect.clearSoftFailures(); own('i3'); }`,
  ],
  [
    'assertSoftFailures',
    'failed j1 j2',
    `() => { own('j1'); own('j2'); expect.assertSoftFailures(); bad('unreached'); }`,
  ],
  [
    'assertSoftFailures, caught',
    'passed',
    `() => {
    own('k1'); assert.throws(() => expect.assertSoftFailures(), { name: 'SoftAssertionsError' }); }`,
  ],
];

const RETRIES = [
  [
    'this.retries',
    'passed',
    `function () { this.retries(1); if (this.test.currentRetry() === 0) own('l1'); }`,
  ],
  ['a retry of it', 'passed', `function () { if (this.wdioRetries < 2) bad('m1'); }, 2`],
  ['retries that all fail', 'failed n1', `function () { own('n' + this.wdioRetries); }, 1`],
  [
    'an error that WebdriverIO would drop',
    'failed o1',
    `() => {
    api.soft(() => { throw Object.assign(new Error('<o1>'), { matcherName: 'toBe' }); }); }`,
  ],
];

const sourceOf = (rows) => rows.map(([title, , rest]) => `it('${title}', ${rest});`).join('\n');

describe('WebdriverIO with Mocha', withDriver, () => {
  let run;
  before(async () => {
    const spec = `${PRELUDE}
      describe('tests', () => { ${sourceOf([...OWN_SOFT, ...RETRIES])} });
      describe('a soft beforeEach', () => {
        beforeEach(() => own('p1'));
        it('is not undone by a retry of it', () => {}, 1);
      });
      describe('a soft before that also throws', () => {
        before(() => { bad('q1'); throw new Error('<q2>'); });
        it('never runs', () => {});
      });
      describe('a beforeEach that throws', () => {
        beforeEach(() => { bad('r1'); throw new Error('no'); });
        it('first', () => {});
        it('second', () => {});
      });`;
    const files = { 'a.js': spec, 'cart.e2e.js': snippet('docs/runners.md', 'cart.e2e.js') };
    // The other service comes before ours, and so would its hook.
    const services = `services: [
      [class { afterTest({ title }, _, { passed, error }) { log('service', title, passed, error?.message); } }, {}],
      '@x/soft-assert/webdriverio']`;
    run = await runWebdriverio(
      files,
      { specs: [Object.keys(files)] },
      `${AFTER_TEST}, ${services}`,
    );
  });

  for (const [title, verdict] of [...OWN_SOFT, ...RETRIES])
    test(title, () => assert.equal(run.verdicts[title], verdict, run.texts[title] ?? run.output));

  test('afterTest sees what the reporter sees, in the configuration and in a service', () => {
    for (const who of ['config', 'service']) {
      for (const [title, verdict] of [...OWN_SOFT, ...RETRIES]) {
        const [, , passed, message] = run.logged.findLast((it) => it[0] === who && it[1] === title);
        assert.equal([passed ? 'passed' : 'failed', ...tagsIn(message ?? '')].join(' '), verdict);
      }
    }
  });

  test('the run fails, and prints nothing but the warning', () => {
    assert.equal(run.status, 1);
    assert.deepEqual(tagsIn(run.stderr), ['warned']);
  });

  test('clearSoftFailures leaves the line of another async check', () => {
    assert.match(run.texts.clearSoftFailures, /<i2>[^<]*→ .*a\.js:\d+/);
  });

  test("a hook's failures go to the right test or hook", () => {
    assert.equal(run.verdicts['is not undone by a retry of it'], 'failed p1');
    assert.deepEqual(run.hookTags, ['q1', 'q2']);
    assert.deepEqual([run.verdicts.first, run.verdicts.second], ['failed r1', 'failed']);
  });

  test("the docs' example", () => {
    assert.match(run.texts.cart, /header[^]*"Cart"[^]*e2e\.js:7:[^]*"2 items"[^]*e2e\.js:8:/);
  });
});

test('WebdriverIO: specFileRetries, and autoAssertOnTestEnd: false', withDriver, async () => {
  const spec = `${PRELUDE}
    const isFirstRun = !require('node:fs').existsSync('log');
    it('flaky', () => { log('ran'); if (isFirstRun) bad('a1'); });
    it('unasserted', () => {
      assert.equal(passes(() => group('<label>', () => own('b1'))), false);
      assert.equal(collect(() => own('b2')).length, 1);
      assert.equal(expect.getSoftFailures().length, 1);
      assert.match(expect.getSoftFailures()[0].error.message, /<label>[^]*<b1>/);
    });`;
  const options = { specFileRetries: 1, autoAssertOnTestEnd: false };
  const { status, logged, output } = await runWebdriverio({ 'a.js': spec }, options);
  assert.deepEqual([status, logged], [0, [['ran'], ['ran']]], output);
});

test('WebdriverIO: the tests of parallelMode keep their own failures', withDriver, async () => {
  const spec = `${PRELUDE}
    describe('concurrent', () => {
      let arrive; const arrival = new Promise((resolve) => (arrive = resolve));
      it('x', async () => { own('x1'); await arrival; bad('x2'); });
      it('y', async () => { bad('y1'); own('y2'); arrive(); await sleep(50); throw new Error('<y3>'); });
      it('z', () => expect.clearSoftFailures());
    });
    describe('hook', () => { afterEach(() => bad('hook')); it('w', () => {}); });`;
  const options = {
    mochaOpts: { parallelMode: 'contexts', maxParallelContexts: 3 },
    capabilities: [{ ...CAPABILITY, 'wdio:experimentalBiDiCommands': true }],
  };
  const run = await runWebdriverio({ 'a.js': spec }, options, AFTER_TEST);
  const verdicts = { x: 'failed x1 x2', y: 'failed y1 y2 y3', z: 'passed', w: 'passed' };
  assert.deepEqual(run.verdicts, verdicts, run.output);
  assert.deepEqual(tagsIn(run.stderr), ['hook']);
  const seen = Object.fromEntries(run.logged.map(([, title, passed]) => [title, passed]));
  assert.deepEqual(seen, { x: false, y: false, z: true, w: true });
});

test('WebdriverIO without the service: a forgotten flush fails the run', withDriver, async () => {
  const spec = `${PRELUDE} it('a', () => bad('a1'));`;
  const { status, stderr } = await runWebdriverio({ 'a.js': spec }, { services: [] });
  assert.deepEqual([status, tagsIn(stderr)], [1, ['a1']]);
});
