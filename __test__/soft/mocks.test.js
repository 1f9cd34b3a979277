'use strict';
// Recording works whatever a test has mocked, and without the addon.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const fc = require('fast-check');
const { native } = require('../../dist/native');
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
  test(`after the package is loaded: ${mock}`, async (t) => {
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

test('without the addon, failures are reported with their values and places', async (t) => {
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
    /could not load its native binary[^]*1\) order\n[^]*expected: \{\s+zip: 2[^]*→ .*file0\.js:2:/,
  );
});

test("the report without the addon is Rust's, apart from diffs", () => {
  const { PlainAccumulator } = require('../../dist/soft/plain-accumulator');
  const text = fc
    .string({ unit: fc.constantFrom(...'ab é\n\t\r\x07\x1b[1m'), minLength: 1 })
    .map((it) => `x${it}x`);
  const frames = fc.subarray([
    '    at f (node:assert:1:2)',
    '    at g (/a/node_modules/b.js:3:4)',
    '    at async /c (d)/e.js:5:6',
  ]);
  const record = fc.record({
    name: text,
    message: text,
    groups: fc.array(text, { maxLength: 2 }),
    frames: frames.map((list) => list.join('\n')),
    hard: fc.boolean(),
  });
  const property = fc.property(
    fc.array(record, { minLength: 1 }),
    fc.integer({ min: 1, max: 5 }),
    (records, limit) => {
      const [plain, rust] = [PlainAccumulator, native().Accumulator].map((Accumulator) => {
        const accumulator = new Accumulator(limit);
        for (const it of records) accumulator.record({ ...it, groups: [...it.groups] });
        return [accumulator.report(false), JSON.parse(accumulator.json()), accumulator.shown()];
      });
      assert.deepEqual(plain, rust);
    },
  );
  fc.assert(property, { seed: 13 });
});
