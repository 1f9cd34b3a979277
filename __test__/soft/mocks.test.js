'use strict';
// Recording works whatever a test has mocked, and without the addon.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { project } = require('../support/project');
const { jest, tagsIn } = require('../support/runners');

const MOCKS = [
  "require('mock-fs')({})",
  "Object.defineProperty(process, 'platform', { value: 'aix' })",
  "require('sinon').useFakeTimers()",
  "console.error = process.stderr.write = fs.writeSync = fs.readFileSync = () => { throw new Error('mocked'); }",
  'Error.stackTraceLimit = 0; process.env = {}',
];

for (const mock of MOCKS) {
  const isBroken = mock.includes('mock-fs') && parseInt(process.versions.node) >= 26;
  const skip = isBroken && 'mock-fs does not load on Node 26';
  test(`after the package is loaded: ${mock}`, { skip }, async (t) => {
    const p = project(t);
    // Soft assertions are loaded at their first use, which may come before the mock or after it.
    for (const use of ['api.proxy', '']) {
      const { status, stderr } =
        await p.run(`const api = require('@x/soft-assert'); const fs = require('fs');
        const assert = require('assert'); ${use}; ${mock};
        api.proxy(assert).ok(false, '<a1>'); api.soft(() => assert.fail('<a2>'));`);
      assert.deepEqual([status, tagsIn(stderr)], [1, ['a1', 'a2']], stderr);
    }
  });
}

test("under Jest, with Node's own modules mocked", async (t) => {
  const p = project(t);
  const mocks = ['fs', 'util', 'path', 'url', 'timers', 'async_hooks', 'vm'].map(
    (name) => `jest.mock('${name}');`,
  );
  p.write(
    'a.test.js',
    `${mocks.join('')} const { proxy, softly } = require('@x/soft-assert'); const check = proxy(require('assert'));
    it('mocked', () => softly(async () => { check.fail('<a1>'); check.rejects(Promise.resolve(), Error, '<a2>'); }));`,
  );
  assert.deepEqual((await jest(p, { transform: {} })).verdicts, { mocked: 'failed a1 a2' });
});

test('without the addon, failures are reported with their values and call sites', async (t) => {
  const p = project(t);
  p.unlink('@x/soft-assert');
  const home = p.path('node_modules/@x/soft-assert');
  for (const name of fs.readdirSync(home).filter((it) => it.endsWith('.node')))
    fs.rmSync(`${home}/${name}`);
  const { status, stderr } = await p.run(`const { group, proxy } = require('@x/soft-assert');
    group('order', () => proxy(require('chai').expect)({ zip: 1 }).to.eql({ zip: 2 }));`);
  assert.equal(status, 1);
  assert.match(
    stderr,
    /could not load its native binary[^]*1\) order\n[^]*- {3}zip: 2[^]*→ .*file0\.js:2:/,
  );
});
