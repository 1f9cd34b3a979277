'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { collect, proxy, withSoft } = require('../..');
const { project } = require('../support/project');

test('should.js', () => {
  const should = proxy(require('should/as-function'));
  const errors = collect(
    () => (should(1).be.above(0).and.equal(2).and.equal(3), should([]).not.be.empty()),
  );
  assert.deepEqual(
    errors.map((error) => error.message),
    ['expected 1 to be 2', 'expected Array [] not to be empty (false negative fail)'],
  );
});

test("Playwright's expect", async () => {
  const expect = proxy(require('@playwright/test').expect);
  const errors = await collect(async () => {
    expect(1).toBe(2);
    expect({ n: 1 }).toEqual({ n: expect.any(Number) });
    await expect(Promise.resolve(1)).resolves.toBe(2);
    await expect(Promise.resolve(1)).rejects.toBe(1);
  });
  assert.equal(errors.length, 3);
});

test('chai-as-promised, whose links are all thenable, counts a chain once', async () => {
  const expect = proxy(require('chai').use(require('chai-as-promised')).expect);
  const errors = await collect(async () => {
    await expect(Promise.resolve({})).to.eventually.have.property('a').that.equals(1);
    assert.equal(await expect(Promise.resolve(1)).to.eventually.equal(1), 1);
    expect(Promise.resolve()).to.be.rejected;
  });
  assert.equal(errors.length, 2);
});

test('withSoft adds to any expect, and wraps one that is frozen', () => {
  const frozen = Object.freeze(
    Object.assign((actual) => require('chai').expect(actual), { own: 1 }),
  );
  for (const expect of [withSoft(frozen), withSoft(require('@playwright/test').expect)]) {
    const equal = (chain, value) => ('toBe' in chain ? chain.toBe(value) : chain.to.equal(value));
    const errors = collect(() => (equal(expect.soft(1, 'why'), 2), equal(expect.soft(1), 1)));
    assert.deepEqual([errors.length, errors[0].message.slice(0, 5)], [1, 'why: ']);
    assert.throws(() => equal(expect(1), 2));
    assert.throws(() => expect.unreachable('here'), {
      message: 'expected "here" not to be reached',
    });
  }
  assert.equal(withSoft(frozen).own, 1);
});

test("Storybook's expect", async (t) => {
  const p = project(t);
  const { stdout, stderr } = await p.node([
    p.file(
      `import { collect, withSoft } from '@x/soft-assert';
    import * as storybook from 'storybook/test';
    const expect = withSoft(storybook.expect);
    const errors = await collect(async () => {
      await expect.soft(1).toBe(2);
      await expect.soft({ n: 1 }).toEqual({ n: expect.any(Number) });
      await expect.soft(storybook.fn()).toHaveBeenCalled();
    });
    console.log(errors.length);`,
      '.mjs',
    ),
  ]);
  assert.equal(stdout, '2\n', stderr);
});

test('bundling for a browser says why it cannot work', async (t) => {
  const p = project(t);
  for (const source of [`import '@x/soft-assert';`, `require('@x/soft-assert');`]) {
    const entry = p.file(source, source.startsWith('import') ? '.mjs' : '.js');
    const why = /native Node addon, and cannot be bundled for a browser/;
    await assert.rejects(
      require('esbuild').build({
        entryPoints: [entry],
        bundle: true,
        write: false,
        logLevel: 'silent',
      }),
      why,
    );
    const stats = await require('node:util').promisify(require('webpack'))({
      mode: 'none',
      entry,
      output: { path: p.path('out') },
    });
    assert.match(stats.toJson().errors[0].message, why);
  }
});
