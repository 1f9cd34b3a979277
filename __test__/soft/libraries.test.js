// Soft checks with each of the other assertion libraries that the docs list.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { collect, flush, group, proxy, soft, withSoft } = require('../..');
const { project, sleep } = require('../support/project');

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

test("withSoft also fails a library's own expect.soft, for a failure that no scope holds", () => {
  const { expect: jestExpect } = require('expect');
  const messages = [];
  const soft = (_, message) => ({ toBe: () => messages.push(message) });
  const expect = withSoft(withSoft(Object.assign((actual) => jestExpect(actual), { soft })));
  expect.soft(1).toBe(1);
  assert.equal(collect(() => expect.soft(1, 'collected').toBe(2)).length, 1);
  group('row', () => expect.soft(1, 'note').toBe(2));
  assert.throws(flush, /row: note: /);
  assert.deepEqual(
    messages.map((it) => it.slice(0, 11)),
    ['row: note: '],
  );
});

test("withSoft keeps what Playwright's own expect.soft offers", async () => {
  const expect = withSoft(require('@playwright/test').expect);
  const errors = await collect(async () => {
    expect.soft(1, { message: 'why' }).toBe(2);
    expect.soft({ n: 1 }).toEqual({ n: expect.soft.any(Number) });
    expect.soft.configure({ message: 'configured' })(1).toBe(2);
    await expect.soft.poll(() => 1, { message: 'polled', timeout: 50 }).toBe(2);
  });
  assert.deepEqual(
    errors.map(({ message }) => /\w+/.exec(message)[0]),
    ['why', 'configured', 'polled'],
  );
  const own = Object.assign(() => {}, { soft: Object.assign(() => {}, { extra: 1 }) });
  assert.equal(withSoft(own).soft.extra, 1);
});

/** Asserts that `soft` records one failure for each function, and does not throw it. */
async function assertSoft(...checks) {
  for (const check of checks) {
    let continued = false;
    const errors = await collect(async () => (await soft(check), (continued = true)));
    assert.deepEqual([errors.length, continued], [1, true], String(check));
  }
}

test('sinon and uvu', async () => {
  const sinon = require('sinon');
  const mock = sinon.mock({ f() {} });
  mock.expects('f');
  await assertSoft(
    () => sinon.assert.calledOnce(sinon.spy()),
    () => mock.verify(),
    () => require('uvu/assert').is(1, 2),
  );
});

test("a missing value under Jest's matchers", async () => {
  const { expect: jest } = require('expect');
  await assertSoft(
    () => jest(undefined).toHaveLength(1),
    () => jest(null).toContain(1),
  );
});

test("testing-library's queries fail softly, and give real elements", async () => {
  const { body } = new (require('jsdom').JSDOM)('<p>here</p>').window.document;
  const queries = require('@testing-library/dom');
  assert.equal(proxy(queries).getByText(body, 'here'), body.firstChild);
  await assertSoft(
    () => queries.getByText(body, 'absent'),
    () => queries.findByText(body, 'absent', {}, { container: body, timeout: 10 }),
  );
});

test('supertest fails softly, and sends no request before it is awaited', async (t) => {
  const request = require('supertest');
  const server = require('node:http').createServer((req, res) => res.end(req.headers.token));
  await require('node:events').once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  const get = (through) => through(`http://127.0.0.1:${server.address().port}`).get('/');
  const call = get(proxy(request));
  await sleep(20);
  assert.equal((await call.set('token', 'late')).text, 'late');
  await assertSoft(
    () => get(request).expect(404),
    () => get(request).expect('x-id', '1'),
    () => get(proxy(request)).expect(200).expect('body'),
  );
  await assert.rejects(
    soft(() => get(request).expect((res) => res.no.such)),
    TypeError,
  );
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
