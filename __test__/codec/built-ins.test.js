'use strict';
// Compares the codec with structuredClone on built-in objects that are disguised: subclassed,
// proxied, given another prototype, or faked. They are sent in sequences, to show that how one
// object is classified never depends on an earlier one.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { types } = require('node:util');
const vm = require('node:vm');
const fc = require('fast-check');
const { Decoder } = require('../../dist/codec/decoder');
const messages = require('../../dist/codec/messages');

const codecOptions = { json: false, threads: false };
const method = messages.defineMethod('run');

function read(message, isCall) {
  const decoder = new Decoder(message.position);
  decoder.bytes.set(message.bytes.subarray(0, message.position));
  decoder.open(0, message.position);
  const emptied = message.emptied !== undefined;
  messages.releaseMessage(message);
  if (isCall) decoder.readMethod();
  return { value: decoder.readBody(), emptied };
}

const asArgument = (value) =>
  read(messages.encodeCall(codecOptions, method, [value]), true).value[0];
const asResult = (value) => read(messages.encodeValue(codecOptions, value, '', ''));
const asThrown = (value) => read(messages.encodeThrown(codecOptions, value)).value;

/** Each entry is a class, followed by the arguments for its constructor. */
const CLONEABLE = [
  [Date, 5],
  [RegExp, 'a+', 'giy'],
  [Map, [[1, new Set([2])]]],
  [Set, ['a']],
  [Number, -0],
  [String, 'ab'],
  [Boolean, false],
  [Array, 1, 2],
  [ArrayBuffer, 3],
  [Uint16Array, [1, 2]],
  [Uint8Array, new Uint8Array([1, 2, 3, 4]).buffer, 1, 2],
  [DataView, new ArrayBuffer(4), 1],
];
const UNCLONEABLE = [
  [Promise, () => {}],
  [WeakMap],
  [WeakRef, {}],
  [Intl.Collator],
  [FinalizationRegistry, () => {}],
];
const OVERRIDDEN_KEYS =
  'source flags global valueOf getTime entries values buffer byteOffset byteLength resizable';

/** Returns a subclass whose getters hide the real state, which the codec must still find. */
function withFalseGetters(Class) {
  const Subclass = class extends Class {};
  for (const key of [...OVERRIDDEN_KEYS.split(' '), Symbol.iterator]) {
    Object.defineProperty(Subclass.prototype, key, { get: () => 1 });
  }
  return Subclass;
}

const DISGUISES = {
  none: (Class, args) => new Class(...args),
  'own property': (Class, args) => Object.assign(new Class(...args), { extra: [1] }),
  subclass: (Class, args) => new (class extends Class {})(...args),
  'subclass with false getters': (Class, args) =>
    Reflect.construct(Class, args, Class === Array ? Array : withFalseGetters(Class)),
  'no prototype': (Class, args) => Object.setPrototypeOf(new Class(...args), null),
  'shared prototype': (Class, args) => Object.setPrototypeOf(new Class(...args), Shared.prototype),
  fake: (Class) => Object.create(Class.prototype),
  'fake with data': (Class) => Object.assign(Object.create(Class.prototype), { extra: 1 }),
  'fake by tag': (Class) => Object.create({ [Symbol.toStringTag]: Class.name }),
  'ordinary instance': () => Object.assign(new Shared(), { extra: 1 }),
  proxy: (Class, args) => new Proxy(new Class(...args), {}),
};
class Shared {}

const testCase = fc
  .record({
    kind: fc.constantFrom(...CLONEABLE, ...UNCLONEABLE),
    disguise: fc.constantFrom(...Object.keys(DISGUISES)),
    role: fc.constantFrom('argument', 'result', 'thrown'),
  })
  // The codec treats an uncloneable object with no prototype as an empty record. Records with no
  // prototype are too common to test each with structuredClone.
  .filter(({ kind, disguise }) => !(UNCLONEABLE.includes(kind) && disguise === 'no prototype'));

function tryCopy(action) {
  try {
    return { copy: action() };
  } catch (error) {
    return { error };
  }
}

function check({ kind, disguise, role }) {
  const [Class, ...args] = kind;
  const value = DISGUISES[disguise](Class, args);
  const { copy, error } = tryCopy(() => structuredClone(value));
  if (role === 'argument') {
    if (error) assert.throws(() => asArgument({ value }), { code: 'ERR_NOT_CLONEABLE' });
    else assert.deepEqual(asArgument({ value }), { value: copy });
  } else if (role === 'result') {
    const got = asResult([value]);
    if (!error) assert.deepEqual(got.value, [copy]);
    // A proxy exposes its target's properties, and for some targets those are all the content.
    else assert.ok(got.emptied || (disguise === 'proxy' && Object.keys(got.value[0]).length > 0));
  } else if (error || Object.getPrototypeOf(copy) === Object.prototype) {
    assert.equal(typeof asThrown(value), 'object');
  } else {
    assert.deepEqual(asThrown(value), copy);
  }
}

test('each message in any sequence is what structuredClone makes of it', () => {
  const sequence = fc.array(testCase, { minLength: 2, maxLength: 8 });
  fc.assert(
    fc.property(sequence, (testCases) => testCases.forEach(check)),
    { seed: 2026, numRuns: 1500 },
  );
});

test('errors stay errors in every disguise, whichever error with the same prototype came first', () => {
  const errors = [
    Object.assign(Object.create(TypeError.prototype), { message: 'm' }),
    new TypeError('m'),
    new (class extends TypeError {})('m'),
    new Proxy(new TypeError('m'), {}),
    vm.runInNewContext('new TypeError("m")'),
  ];
  for (const error of errors) {
    for (const got of [asThrown(error), asResult(error).value]) {
      assert.deepEqual([types.isNativeError(got), got.name, got.message], [true, 'TypeError', 'm']);
    }
  }
});

test('a getter runs once, whether or not its shape has been seen', () => {
  for (let i = 0; i < 3; i++) {
    let reads = 0;
    const value = {
      get counted() {
        return ++reads;
      },
      dropped() {},
    };
    assert.deepEqual(asResult(value).value, { counted: 1 });
  }
});

const asFailure = (error) =>
  read(messages.encodeFailure(codecOptions, { error, groups: ['g'] })).value;

test('a soft failure that cannot be sent whole is summarised, with the reason', () => {
  let actual = {};
  for (let i = 0; i < 100_000; i++) actual = { actual };
  const { error, groups } = asFailure(Object.assign(new Error('m'), { actual }));
  assert.deepEqual(
    [error.message, error.cause.message, groups],
    ['m', 'Cannot send all of this soft failure: it is nested too deeply', ['g']],
  );
});

test('a thrown value that cannot be read at all is still sent as an error', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const throwsProxy = {
    get part() {
      throw proxy;
    },
  };
  for (const thrown of [proxy, throwsProxy]) {
    for (const got of [asThrown(thrown), asFailure(thrown).error]) {
      assert.equal(got.message, '[object Object]');
      assert.match(got.cause.message, /^Cannot send all of this/);
    }
  }
});
