'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { REQUIRE, tagsIn } = require('../support/runners');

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
