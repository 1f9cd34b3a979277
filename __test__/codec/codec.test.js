'use strict';
// Property tests that compare the codec with structuredClone and JSON, and give it damaged bytes.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const vm = require('node:vm');
const fc = require('fast-check');
const { Decoder } = require('../../dist/codec/decoder');
const { defineMethod, encodeCall, releaseMessage } = require('../../dist/codec/messages');

const method = defineMethod('run');

function encode(args, json = false) {
  const message = encodeCall({ json, threads: false }, method, args);
  const bytes = Buffer.from(message.bytes.subarray(0, message.position));
  releaseMessage(message);
  return bytes;
}

/** Surrounds the message with bytes of `filler`, which the decoder must never read. */
function decode(bytes, filler = 0) {
  const decoder = new Decoder(bytes.length + 64);
  decoder.bytes.fill(filler).set(bytes, 3);
  decoder.open(3, bytes.length);
  decoder.readMethod();
  return decoder.readBody();
}

const roundTrip = (value, json) => decode(encode([value], json))[0];

const key = fc.oneof(fc.constantFrom('a', 'b', '0', '__proto__', 'toString', '€'), fc.string());
const anything = fc.anything({
  key,
  stringUnit: 'binary',
  withBigInt: true,
  withBoxedValues: true,
  withMap: true,
  withNullPrototype: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
});
const leaf = fc.oneof(
  anything,
  fc.date({ noInvalidDate: true }),
  fc.string({ unit: fc.nat(0xffff).map(String.fromCharCode), maxLength: 100, size: 'max' }),
  fc.string({ unit: fc.nat(0xff).map(String.fromCharCode), maxLength: 300, size: 'max' }),
);

/** Generates objects that refer to each other at random, which gives shared objects and cycles. */
const graph = fc
  .array(fc.tuple(fc.nat(3), fc.array(fc.tuple(key, fc.nat(60)), { maxLength: 3 })), {
    minLength: 1,
    maxLength: 60,
    size: 'max',
  })
  .map((specs) => {
    const nodes = specs.map(([kind]) => [{}, [], new Map(), new Set()][kind]);
    specs.forEach(([kind, edges], i) => {
      for (const [name, index] of edges) {
        const [from, to] = [nodes[i], nodes[index % nodes.length]];
        if (kind === 0)
          Object.defineProperty(from, name, { value: to, enumerable: true, configurable: true });
        else from[['push', 'set', 'add'][kind - 1]](to, to);
      }
    });
    return nodes;
  });

/** Returns, for each node, the indexes in `nodes` of the nodes that it refers to. */
const edgesOf = (nodes) =>
  nodes.map((node) =>
    (node.size === undefined ? Object.values(node) : [...node.values()]).map((to) =>
      nodes.indexOf(to),
    ),
  );

const check = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 2026, numRuns });

test('any value decodes as structuredClone copies it', () => {
  check(2000, fc.array(leaf), (values) => {
    // Send the values twice, because only the second message uses cached shapes.
    for (let i = 0; i < 2; i++) assert.deepEqual(roundTrip(values), structuredClone(values));
  });
});

test('shared parts and cycles stay as they are', () => {
  check(500, graph, (nodes) => assert.deepEqual(edgesOf(roundTrip(nodes)), edgesOf(nodes)));
});

test('unusual values decode as structuredClone copies them', () => {
  class Point {
    x = 1;
    get y() {
      return 2;
    }
  }
  const buffer = new ArrayBuffer(16);
  const values = [
    new Point(),
    new (class Empty {})(),
    new (class Tagged extends Map {})([[1, 2]]),
    Object.create(Map.prototype),
    /(?<name>a)/giu,
    /b/.exec('abc'),
    Object.assign(new Array(2), { 1: 'hole before', extra: true }),
    new Array(2 ** 32 - 1),
    [new Uint8Array(buffer, 3, 2), new DataView(buffer, 8), new BigInt64Array(buffer), buffer],
    Object(5n),
    Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`key${i}`, i])),
    vm.runInNewContext('({ list: [1, { map: new Map([[1, new Date(1)]]) }] })'),
  ];
  for (const value of values) assert.deepEqual(roundTrip(value), structuredClone(value));
  const [view, , , shared] = roundTrip(values[8]);
  assert.deepEqual([view.buffer === shared, view.byteOffset], [true, 3]);
  assert.equal(roundTrip(new ArrayBuffer(1, { maxByteLength: 9 })).maxByteLength, 9);
  assert.ok(Number.isNaN(roundTrip(new Date(NaN)).getTime()));
});

test('what structuredClone refuses is refused', () => {
  const detached = new ArrayBuffer(1);
  structuredClone(detached, { transfer: [detached] });
  const values = [
    Object(Symbol()),
    new WeakRef({}),
    (function* () {})(),
    new Map().keys(),
    new Intl.Collator(),
    detached,
  ];
  for (const value of values) assert.throws(() => encode([value]), { code: 'ERR_NOT_CLONEABLE' });
});

test('json mode gives what JSON gives, with or without a BigInt beside it', () => {
  const odd = fc.constantFrom(
    () => {},
    Symbol('s'),
    Buffer.from('b'),
    { toJSON: (name) => name },
    new Error('e'),
  );
  const sendable = fc.array(fc.oneof(leaf, odd)).filter((values) => {
    try {
      return JSON.stringify(values);
    } catch {
      return false;
    }
  });
  check(1000, sendable, (values) => {
    const expected = JSON.parse(JSON.stringify(values));
    assert.deepEqual(roundTrip(values, true), expected);
    assert.deepEqual(roundTrip([values, 1n], true), [expected, 1n]);
  });
});

test('damaged bytes give an error or a value, and nothing outside the message is read', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(30), fc.nat(255))), {
    minLength: 1,
    maxLength: 4,
  });
  const outcome = (bytes, filler) => {
    try {
      return inspect(decode(bytes, filler), { depth: 9 });
    } catch (error) {
      return error.message;
    }
  };
  check(3000, fc.array(leaf, { maxLength: 4 }), damage, fc.nat(), (values, changes, cut) => {
    const bytes = encode(values);
    assert.throws(() => decode(bytes.subarray(0, cut % bytes.length)), {
      code: 'ERR_SHARED_MEMORY',
    });
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    assert.equal(outcome(bytes, 0), outcome(bytes, 0xff));
  });
  assert.deepEqual(Object.keys(Object.prototype), []);
});

test('long strings keep every code unit, wherever one beyond Latin-1 is', () => {
  check(
    300,
    fc.integer({ min: 2000, max: 5000 }),
    fc.nat(),
    fc.constantFrom('ÿ', 'Ā', '\ud800'),
    (length, at, char) => {
      const text = 'é'.repeat(length);
      // A slice of a two-byte string stays in V8's two-byte form, even if it holds only Latin-1.
      const mixed = `€${text.slice(0, at % length)}${char}${text}`.slice(1);
      assert.deepEqual(roundTrip([mixed, text]), [mixed, text]);
    },
  );
});
