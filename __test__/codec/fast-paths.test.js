'use strict';
// Compares the codec's fast paths with structuredClone: string runs, loops over numbers, the cache
// of short strings, and the generated readers of records.

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { test } = require('node:test');
const { inspect } = require('node:util');
const acorn = require('acorn');
const fc = require('fast-check');
const { Decoder } = require('../../dist/codec/decoder');
const { encodeValue, releaseMessage } = require('../../dist/codec/messages');

/** Copied from lib/codec/format.ts, whose const enums do not exist at run time. */
const Tag = { Int32: 4, ShortString: 7, Array: 11, StringRun: 29 };

function encode(value, viaSegment = true) {
  const message = encodeValue({ json: false, threads: false, viaSegment }, value, '', '');
  const bytes = Buffer.from(message.bytes.subarray(0, message.position));
  releaseMessage(message);
  return bytes;
}

/** Puts the message at `offset`, and surrounds it with bytes of `filler`. */
function decode(bytes, offset = 0, filler = 0) {
  const decoder = new Decoder(bytes.length + 64);
  decoder.source = { takePortValues: () => [], readAttachment: (into) => into.fill(0) };
  decoder.bytes.fill(filler).set(bytes, offset);
  decoder.open(offset, bytes.length);
  return decoder.readBody();
}

const roundTrip = (value) => decode(encode(value));
const check = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 2026, numRuns });

const text = (maxCode, maxLength) =>
  fc.string({
    unit: fc.nat(maxCode).map((code) => String.fromCharCode(code)),
    maxLength,
    size: 'max',
  });
const arrayOf = (item) => fc.array(item, { maxLength: 50, size: 'max' });
/** Generates an array in which items of one type come in groups, as the fast paths need. */
const mixedArray = fc
  .array(
    fc.oneof(
      arrayOf(text(0xff, 20)),
      arrayOf(text(0xffff, 4)),
      arrayOf(fc.integer({ min: 250, max: 257 }).map((length) => 'x'.repeat(length))),
      arrayOf(fc.integer()),
      arrayOf(fc.oneof(fc.double(), fc.nat(), fc.constantFrom(-0, 2 ** 31, -(2 ** 31)))),
      fc.array(fc.constantFrom(undefined, null, '', 1n, [], { a: 'b' }), { maxLength: 3 }),
    ),
    { maxLength: 6 },
  )
  .map((parts) => parts.flat());

test('consecutive strings and numbers in an array arrive whole, at any offset', () => {
  check(500, mixedArray, fc.nat(3), (items, offset) => {
    assert.deepEqual(decode(encode(items), offset), structuredClone(items));
  });
});

test('long arrays survive the buffer growing under them', () => {
  const makers = [(i) => i, (i) => i + 0.5, (i) => (i % 3 ? i : -i / 7), (i) => `name${i}`];
  for (const make of makers) {
    const items = Array.from({ length: 200_000 }, (_, i) => make(i));
    assert.deepEqual(roundTrip(items), items);
  }
});

test('a hole is not hidden by a named property', () => {
  const items = Object.assign(Array.from('abcdefghijklmnopqrstuvwxyz'), { extra: 'name' });
  delete items[20];
  assert.deepEqual(roundTrip(items), structuredClone(items));
});

test('a message that may be stored has no string run, which an earlier release could not read', () => {
  const names = new Array(20).fill('name');
  const afterArrayHeader = 6;
  assert.equal(encode(names, true)[afterArrayHeader], Tag.StringRun);
  assert.equal(encode(names, false)[afterArrayHeader], Tag.ShortString);
});

test('a damaged string run gives an error or a value, and nothing outside the message is read', () => {
  const outcome = (bytes, filler) => {
    try {
      return inspect(decode(bytes, 3, filler), { maxArrayLength: null });
    } catch (error) {
      return error.message;
    }
  };
  check(500, mixedArray, fc.nat(), fc.nat(40), (items, at, byte) => {
    const bytes = encode(items);
    assert.throws(() => decode(bytes.subarray(0, at % bytes.length)), {
      code: 'ERR_SHARED_MEMORY',
    });
    bytes[at % Math.min(bytes.length, 64)] = byte;
    assert.equal(outcome(bytes, 0), outcome(bytes, Tag.Int32));
  });
});

test('nested arrays cannot claim more items than the message has bytes', () => {
  const bytes = Buffer.alloc(4 << 20);
  for (let at = 1; at < 10_000; at += 5) {
    bytes[at] = Tag.Array;
    bytes.writeInt32LE(4e6, at + 1);
  }
  assert.throws(() => decode(bytes), { code: 'ERR_SHARED_MEMORY', message: /count is too large/ });
});

test('short strings that look alike are told apart', () => {
  check(
    300,
    arrayOf(fc.string({ unit: fc.constantFrom('a', 'b'), minLength: 5, maxLength: 7 })),
    (names) => {
      const records = names.map((name) => ({ name }));
      assert.deepEqual(roundTrip(records), records);
    },
  );
});

test('a generated reader runs no key as code, and keeps the order of keys and cycles', () => {
  const odd = ['__proto__', 'toString', '0', '', '"', '\\', '\n', '\u2028', '\ud800', '$&', '${1}'];
  const code = ['": process.exit(7), "', "'+process.exit(7)+'", '"]=process.exit(7);//'];
  const keys = fc.uniqueArray(fc.oneof(fc.constantFrom(...odd, ...code), fc.string()), {
    minLength: 1,
  });
  check(150, keys, (names) => {
    const records = Array.from({ length: 150 }, (_, i) => {
      const record = Object.fromEntries(
        names.map((name, j) => [name, [i, i / 3, `${i}`][(i + j) % 3]]),
      );
      return Object.defineProperty(record, names[0], { value: record });
    });
    const copies = roundTrip(records);
    assert.deepEqual(copies, records);
    assert.deepEqual(Object.keys(copies.at(-1)), Object.keys(records.at(-1)));
    assert.equal(Object.getOwnPropertyDescriptor(copies.at(-1), names[0]).value, copies.at(-1));
  });
});

test("acorn's own syntax tree arrives whole, with its shared positions", () => {
  const source = fs.readFileSync(require.resolve('acorn'), 'utf8');
  const tree = acorn.parse(source, { ecmaVersion: 'latest', locations: true });
  const copy = roundTrip(tree);
  assert.deepEqual(copy, structuredClone(tree));
  const { loc, expression } = copy.body[0];
  assert.equal(loc.start, expression.loc.start);
});

for (const enableWorkerThreads of [false, true]) {
  test(`records arrive where code generation from strings is forbidden (threads: ${enableWorkerThreads})`, () => {
    const program = `
      require('assert').throws(() => new Function(''), EvalError);
      const { Worker } = require(${JSON.stringify(require.resolve('../..'))});
      const farm = new Worker(${JSON.stringify(require.resolve('./echo'))}, ${inspect({ numWorkers: 1, enableWorkerThreads })});
      farm.echo(Array.from({ length: 500 }, (_, line) => ({ line, column: 1 })))
        .then((copy) => console.log(JSON.stringify(copy.at(-1))))
        .finally(() => farm.end());`;
    const args = ['--disallow-code-generation-from-strings', '-e', program];
    assert.equal(String(execFileSync(process.execPath, args)).trim(), '{"line":499,"column":1}');
  });
}

test('a large view of shared memory is copied into the message, and is no attachment', () => {
  const size = 1 << 17;
  const countAttachments = (value) => {
    const message = encodeValue({ json: false, threads: false, viaSegment: true }, value, '', '');
    const count = message.attachments?.length ?? 0;
    releaseMessage(message);
    return count;
  };
  for (const view of [(buffer) => Buffer.from(buffer), (buffer) => new Int32Array(buffer)]) {
    const [shared, own] = [SharedArrayBuffer, ArrayBuffer].map((it) => view(new it(size)).fill(7));
    assert.deepEqual([shared, own].map(countAttachments), [0, 1]);
    assert.deepEqual(roundTrip(shared), own);
  }
});
