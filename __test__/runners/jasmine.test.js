// The Jasmine adapter, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { HELPERS, REQUIRE, tagsIn } = require('../support/runners');

test('Jasmine: its own kinds of spec', async (t) => {
  const p = project(t);
  p.unlink('jasmine');
  p.write(
    'reporter.js',
    `module.exports = class {
      specDone({ description, status, failedExpectations, filename }) {
        const messages = failedExpectations.map((it) => it.message).join();
        console.log(JSON.stringify([description, status, messages, require('path').basename(filename)]));
      }
    };`,
  );
  p.write(
    'a.spec.js',
    `${REQUIRE} ${HELPERS} const { soft } = require('@x/soft-assert');
    it('throwUnless', async () => {
      soft(() => throwUnless('<a1>').toBe(0));
      await proxy(throwUnlessAsync)(Promise.resolve('<a2>')).toBeResolvedTo(0);
      bad('a3');
    });
    it('done.fail', (done) => { bad('b1'); done.fail('<b2>'); });
    it('no body');
    describe('context', () => {
      beforeEach(function () { this.n = 1; });
      it('this', function () { check.equal(this.n, 1); expect(1).toBe(1); });
    });
    describe('teardown', () => {
      afterEach(() => bad('c1'));
      it('skipped', () => pending());
    });`,
  );
  const flags = [
    '--require=@x/soft-assert/jasmine',
    `--reporter=${p.path('reporter.js')}`,
    '--random=false',
  ];
  const { status, stdout } = await p.node([
    'node_modules/jasmine/bin/jasmine.js',
    ...flags,
    'a.spec.js',
  ]);
  const specs = stdout.trim().split('\n').map(JSON.parse);
  assert.deepEqual(
    specs.map(([title, status, messages]) => [title, status, ...tagsIn(messages)].join(' ')),
    [
      'throwUnless failed a1 a2 a3',
      'done.fail failed b1 b2',
      'no body pending',
      'this passed',
      'skipped pending',
    ],
  );
  assert.deepEqual([status, new Set(specs.map((spec) => spec[3]))], [3, new Set(['a.spec.js'])]);
});
