// `scoped` and the adapter under node:test, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { HELPERS, REQUIRE, tagsIn } = require('../support/runners');

test('node:test with scoped: concurrent tests and done callbacks keep their failures', async (t) => {
  const p = project(t);
  const file =
    p.file(`${REQUIRE} const { scoped } = require('@x/soft-assert'); const { describe, it } = require('node:test');
    const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    describe('all', { concurrency: true }, () => {
      it('x', scoped(async (t) => { check.fail('<' + t.name + '1>'); await sleep(30); throw new Error('<x2>'); }));
      it('y', scoped(() => { check.fail('<y1>'); check.fail('<y2>'); }));
      it('w', scoped((t, done) => { check.fail('<w1>'); setTimeout(() => { check.fail('<w2>'); done(); }); }));
      it('z', scoped(() => sleep(10)));
    });`);
  const { stdout } = await p.node(['--test', '--test-reporter=tap', file]);
  const verdicts = stdout
    .split('# Subtest: ')
    .filter((it) => /^[w-z]\n/.test(it))
    .map((it) => [/not ok|ok/.exec(it)[0], ...tagsIn(it)].join(' '));
  assert.deepEqual(verdicts, ['not ok x1 x2', 'not ok y1 y2', 'not ok w1 w2', 'ok']);
});

test('node:test with the adapter as an import: subtests and their own hooks', async (t) => {
  const p = project(t);
  const file =
    p.file(`require('@x/soft-assert/node-test'); ${REQUIRE} ${HELPERS} const { test } = require('node:test');
    test('w', async (t) => {
      await t.test('x', (t) => { t.after(() => bad('x2')); bad('x1'); });
      await t.test('y', () => {});
    });
    test('z', (t) => { bad('z1'); t.skip(); flush(); });`);
  const { stdout, status } = await p.node(['--test-reporter=tap', file]);
  const verdicts = stdout
    .split(/^ *(?=(?:not )?ok \d)/m)
    .slice(1)
    .map((it) => [it.split('\n')[0], ...tagsIn(it)].join(' '));
  assert.deepEqual(
    [status, verdicts],
    [1, ['not ok 1 - x x1 x2', 'ok 2 - y', 'not ok 1 - w', 'not ok 2 - z z1']],
  );
});

const hasExpectFailure = { skip: !test.expectFailure && 'this Node has no expectFailure' };

test(
  "under expectFailure, a hook's soft failure gives the verdict of a hard one",
  hasExpectFailure,
  async (t) => {
    const p = project(t);
    const file = p.file(`${REQUIRE} const { afterEach, test } = require('node:test');
    afterEach(() => void (process.env.HARD ? require('node:assert') : check).fail('<hook>'));
    test('passes', { expectFailure: true }, () => {});
    test('throws', { expectFailure: true }, () => { throw new Error('<body>'); });
    test('throws a match', { expectFailure: /^Error: .body.$/ }, () => { throw new Error('<body>'); });
    test('throws another', { expectFailure: /hook/ }, () => { throw new Error('<body>'); });`);
    for (const env of [{ HARD: '1' }, {}]) {
      const args = ['--import=@x/soft-assert/node-test', '--test-reporter=tap', file];
      const { stdout, status } = await p.node(args, { env });
      const verdicts = stdout.match(/^(not )?ok/gm);
      assert.deepEqual([status, verdicts], [1, ['not ok', 'ok', 'ok', 'not ok']]);
    }
  },
);
