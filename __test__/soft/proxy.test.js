// `proxy`, over real assertion libraries and over objects that are hard to wrap.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const chai = require('chai');
const { expect } = require('expect');
const { SoftAssert } = require('../..');
const { sleep, thrown } = require('../support/project');

/** Returns the first line of each failure that `use` records through a proxy of `library`. */
async function recorded(library, use) {
  const softAssert = new SoftAssert();
  await use(softAssert.proxy(library));
  try {
    softAssert.flush();
    return [];
  } catch (error) {
    const errors = error.message.startsWith('Total failures') ? error.errors : [error];
    return errors.map(
      ({ message }) => require('node:util').stripVTControlCharacters(message).split('\n')[0],
    );
  }
}

test("chai's expect, with property assertions, and its assert", async () => {
  const failures = await recorded(chai, (soft) => {
    soft.expect([1]).to.be.an('array').that.includes(1).and.is.not.empty;
    soft.expect(1).to.equal(2);
    soft.expect(false).to.be.true;
    soft.assert.lengthOf('ab', 3);
    new soft.Assertion(1).is.null;
  });
  assert.deepEqual(failures, [
    'expected 1 to equal 2',
    'expected false to be true',
    "expected 'ab' to have a length of 3 but got 2",
    'expected 1 to be null',
  ]);
});

test("Jest's expect, with resolves, rejects, custom and asymmetric matchers", async () => {
  const failures = await recorded(expect, async (soft) => {
    soft.extend({ toBeLate: async () => ({ pass: false, message: () => 'not late' }) });
    soft({ n: 1, list: ['a'] }).toEqual({
      n: soft.any(Number),
      list: soft.not.arrayContaining(['b']),
    });
    soft(1).not.toBe(1);
    await soft(Promise.resolve(1)).resolves.toBe(2);
    await soft(Promise.resolve(1)).rejects.toThrow();
    await soft(1).toBeLate();
  });
  assert.deepEqual(failures, [
    'expect(received).not.toBe(expected) // Object.is equality',
    'expect(received).resolves.toBe(expected) // Object.is equality',
    'expect(received).rejects.toThrow()',
    'not late',
  ]);
});

test('node:assert, called, strict or taken apart', async () => {
  const failures = await recorded(require('node:assert'), async (soft) => {
    const { equal, strict } = soft;
    soft(0);
    equal(1, '1');
    strict.equal(1, '1', 'strict');
    soft.throws(() => assert.fail(), soft.AssertionError);
    await soft.rejects(async () => {});
  });
  assert.deepEqual(failures, [
    'The expression evaluated to a falsy value:',
    'strict',
    'Missing expected rejection.',
  ]);
});

test('after a failed link the chain is inert, and counts once', async () => {
  const failures = await recorded(chai.expect, async (soft) => {
    const rest = soft({}).to.have.property('a').that.is.a('string').and.has.length(3);
    assert.equal(`${await rest.anything()}`, '[failed soft assertion]');
    assert.equal(`${new rest.Anything()}`, '[failed soft assertion]');
  });
  assert.deepEqual(failures, ["expected {} to have property 'a'"]);
});

test('a misspelt matcher throws, and any error from a real matcher is a failure', async () => {
  const number = (n) => ({ toFixed: (digits) => n.toFixed(digits) });
  const failures = await recorded({ chai: chai.expect, jest: expect, number }, async (soft) => {
    assert.throws(() => soft.chai(1).to.eqal(1), /Invalid Chai property: eqal/);
    assert.throws(() => soft.jest(1).toBee(1), TypeError);
    assert.throws(() => soft.number(1).toFixed(200), RangeError);
    soft.jest(1).toHaveBeenCalled();
    soft.jest(1).resolves.toBe(1);
    soft.jest.extend({ toBeShort: (text) => ({ pass: text.length < 3 }) });
    soft.jest(undefined).toBeShort();
    await soft.jest(Promise.resolve(null)).resolves.toBeShort();
  });
  assert.deepEqual(failures, [
    'expect(received).toHaveBeenCalled()',
    'expect(received).resolves.toBe()',
    "Cannot read properties of undefined (reading 'length')",
    "Cannot read properties of null (reading 'length')",
  ]);
});

test('a lazy thenable starts when it is awaited, and only once', async () => {
  let starts = 0;
  const query = {
    where: () => query,
    then: (_, reject) => (starts++, reject(thrown(() => assert.fail('no rows')))),
  };
  class Lazy extends Promise {
    then = query.then;
  }
  const failures = await recorded(
    { query: () => query, lazy: () => new Lazy(() => {}) },
    async (soft) => {
      const built = soft.query().where();
      soft.lazy();
      await sleep(1);
      assert.equal(starts, 0);
      await Promise.all([built, built]);
    },
  );
  assert.deepEqual([failures, starts], [['no rows'], 1]);
});

test('primitives and data pass through', () => {
  const { proxy } = require('../..');
  for (const value of [undefined, null, 0, 'text', true, 1n]) assert.equal(proxy(value), value);
  for (const value of [7, [1], new Map(), new Error('x'), new Date(), Buffer.alloc(1), TypeError]) {
    assert.equal(proxy({ value }).value, value);
  }
  assert.deepEqual(proxy(() => ({ a: { b: 1 } }))(), { a: { b: 1 } });
  const soft = proxy(assert);
  assert.equal(soft.ok, soft.ok);
  assert.deepEqual(
    [Object.keys(soft), 'ok' in soft, soft.ok.name],
    [Object.keys(assert), true, 'ok'],
  );
});

test('classes, private fields and frozen objects work', async () => {
  class Subject {
    #value;
    constructor(value) {
      this.#value = value;
    }
    static of = (value) => Object.freeze(new Subject(value));
    is(other) {
      assert.equal(this.#value, other, `not ${other}`);
      return this;
    }
    get positive() {
      assert.ok(this.#value > 0, 'not positive');
      return this;
    }
  }
  const failures = await recorded(Object.freeze({ Subject }), (soft) => {
    new soft.Subject(1).is(1).positive.is(2);
    soft.Subject.of(-1).positive;
    class Derived extends soft.Subject {}
    assert.ok(new Derived(1) instanceof Subject && soft.Subject.of(1) instanceof soft.Subject);
  });
  assert.deepEqual(failures, ['not 2', 'not positive']);
});

test("a failure's first frame is the user's line", () => {
  const softAssert = new SoftAssert();
  const uses = [
    (soft) => soft.assert.ok(false),
    (soft) => soft.chai(1).to.be.null,
    (soft) => soft.jest(1).toBe(2),
  ];
  for (const use of uses) {
    use(softAssert.proxy({ assert, chai: chai.expect, jest: expect }));
    const { stack } = thrown(() => softAssert.flush());
    assert.ok(/^\s+at .*/m.exec(stack)[0].includes(__filename), stack);
    assert.doesNotMatch(stack, /dist.soft|Reflect/);
  }
});
