'use strict';

const assert = require('node:assert/strict');
const { createSecretKey } = require('node:crypto');
const {
  everywhere,
  inBoth,
  inProcesses,
  inThreads,
  range,
  rejection,
  warnings,
} = require('../support/farm');

everywhere('values arrive as structuredClone gives them, and a Buffer as a Buffer', async (p) => {
  const farm = p.farm();
  const value = {
    when: new Date(5),
    map: new Map([[1n, new Set([NaN])]]),
    text: 'é😀\ud800',
    view: new Int16Array([1]),
  };
  value.self = value;
  assert.deepEqual(await farm.echo(value), structuredClone(value));
  assert.deepEqual(await farm.echo([Buffer.from('hi')]), [Buffer.from('hi')]);
});

everywhere('arguments are copied when the call is made', async (p) => {
  const farm = p.farm();
  const value = { n: 0, bytes: Buffer.alloc(100_000) };
  const calls = range(3).map((n) => ((value.n = value.bytes[0] = n), farm.echo(value)));
  const seen = (await Promise.all(calls)).map(({ n, bytes }) => [n, bytes[0]]);
  assert.deepEqual(seen, [
    [0, 0],
    [1, 1],
    [2, 2],
  ]);
});

everywhere("json mode follows JSON's rules, and keeps cycles and BigInt", async (p) => {
  const farm = p.farm('', { forkOptions: { serialization: 'json' } });
  const plain = { when: new Date(0), f() {}, n: NaN, map: new Map(), list: [undefined] };
  const expected = JSON.parse(JSON.stringify(plain));
  assert.deepEqual(await farm.echo(plain), expected);
  for (const it of [plain, expected]) Object.assign(it, { self: it, big: 5n });
  assert.deepEqual(await farm.echo(plain), expected);
});

everywhere('an argument that cannot be cloned rejects that call alone', async (p) => {
  const farm = p.farm();
  const getter = {
    get a() {
      throw new Error('getter');
    },
  };
  const bad = [
    () => {},
    { s: Symbol('s') },
    new WeakMap(),
    Promise.resolve(),
    new Proxy({}, {}),
    getter,
  ];
  const [first, ...calls] = [
    farm.nap(20),
    ...bad.map((value) => rejection(farm.echo(value))),
    farm.echo(1),
  ];
  assert.deepEqual([await first, await calls.pop()], [undefined, 1]);
  for (const error of await Promise.all(calls)) {
    assert.equal(error.code, 'ERR_NOT_CLONEABLE');
    assert.match(error.message, /^Cannot send the arguments of echo\(\): /);
  }
  assert.throws(() => p.farm('', { setupArgs: [() => {}] }), { code: 'ERR_NOT_CLONEABLE' });
});

everywhere('functions in a result are dropped, as by jest-worker', async (p) => {
  const farm = p.farm(`const f = () => {};
    exports.go = () => ({ f, kept: 1, list: [f, Symbol()], map: new Map([[1, f]]) });`);
  assert.deepEqual(await farm.go(), { kept: 1, list: [null, null], map: new Map() });
});

everywhere(
  'a farm warns once of a part that arrives empty, with its method and path',
  async (p, t) => {
    const warned = warnings(t);
    const file = p.module(`exports.make = (source) => eval(source);`);
    const cases = {
      '({ a: [1, { "b c": Promise.resolve() }] })': 'Promise at .a[1]["b c"] in the result of',
      'new Map([[1, new URL("file:///")]])': 'URL at .values()[0] in the result of',
      'new Set().keys()': 'Set Iterator that is the result of',
      '({ get a() { return new Proxy(new Date(), {}); } })':
        'Proxy behind a getter in the result of',
      'messageParent({ h: new Headers() })': 'Headers at .h in a message from',
      'throw Object.assign(new Error(), { w: new WeakRef({}) })': 'WeakRef at .w in the error of',
    };
    for (const [source, expected] of Object.entries(cases)) {
      const farm = p.open(file, { numWorkers: 2 });
      const before = warned('ERR_NOT_CLONEABLE').length;
      await farm.make('[{}, new (class Empty {})(), Object.create(null), new Date()]');
      await Promise.allSettled(range(4).map(() => farm.make(source)));
      const texts = warned('ERR_NOT_CLONEABLE').slice(before);
      assert.deepEqual(
        texts.map((text) => text.split(' cannot')[0]),
        [`The ${expected} make()`],
      );
    }
    assert.deepEqual(await p.open(file).make('({ p: Promise.resolve(), n: 1 })'), { p: {}, n: 1 });
  },
);

inProcesses(
  'a URL among the arguments is refused or warned of, by what Node does',
  async (p, t) => {
    const warned = warnings(t);
    const outcome = await p
      .farm()
      .echo({ url: new URL('file:///') })
      .catch((error) => error.code);
    if (outcome === 'ERR_NOT_CLONEABLE') assert.throws(() => structuredClone(new URL('file:///')));
    else assert.match(warned('ERR_NOT_CLONEABLE')[0], /URL at \[0\]\.url in the arguments of echo/);
  },
);

everywhere(
  'errors keep their class, name, message, stack, properties, cause and members',
  async (p) => {
    const farm =
      p.farm(`class ParseError extends SyntaxError { get name() { return 'ParseError'; } }
    exports.parse = () => { throw Object.assign(new ParseError('bad', { cause: new AggregateError([new URIError('u')], 'all') }), { line: 3, fix() {} }); };
    exports.typed = () => { throw Object.assign(new Error('x'), { type: 'TransformError' }); };
    exports.aborted = () => AbortSignal.abort().throwIfAborted();
    exports.hostile = () => { throw Object.assign(new Error('kept'), { data: { get a() { throw new Error('no'); } } }); };
    exports.raise = (value) => { throw value; };`);
    const error = await rejection(farm.parse());
    assert.ok(error instanceof SyntaxError && error.cause instanceof AggregateError);
    assert.deepEqual(
      [error.name, error.message, { ...error }],
      ['ParseError', 'bad', { line: 3, type: 'ParseError' }],
    );
    assert.match(error.stack, /at exports\.parse .*file0\.js/);
    assert.deepEqual(error.cause.errors, [new URIError('u')]);
    assert.equal((await rejection(farm.typed())).type, 'TransformError');
    assert.equal((await rejection(farm.aborted())).name, 'AbortError');
    assert.equal((await rejection(farm.hostile())).message, 'kept');
    for (const value of [0, '', false, 'text', { message: 'plain', code: 1 }]) {
      assert.deepEqual(await rejection(farm.raise(value)), value);
    }
    assert.equal((await rejection(farm.raise(null))).message, '"null" or "undefined" thrown');
  },
);

everywhere(
  'many messages, each larger than the ring buffer, pass in both directions',
  async (p) => {
    const farm = p.farm('', { numWorkers: 2 });
    const values = range(12).map((i) => (i % 2 ? Buffer.alloc(9e6 + i, i) : `${i}é€`.repeat(2e6)));
    const results = await Promise.all(
      values.flatMap((value, i) => [farm.echo(value), farm.echo(i)]),
    );
    assert.ok(
      values.every(
        (value, i) =>
          Buffer.from(value).equals(Buffer.from(results[i * 2])) && results[i * 2 + 1] === i,
      ),
    );
  },
);

everywhere(
  'a message that is too large or too deep is refused, and the farm goes on',
  async (p) => {
    const nest = () => Array.from({ length: 1e5 }).reduce((inner) => ({ inner }), {});
    const huge = () => Buffer.allocUnsafe(2 ** 30 + 2 ** 20);
    const farm = p.farm(`exports.nest = ${nest}; exports.huge = ${huge};`);
    for (const call of [() => farm.echo(nest()), () => farm.echo(huge()), farm.nest, farm.huge]) {
      assert.equal((await rejection(call())).code, 'ERR_MESSAGE_TOO_LARGE');
    }
    const view = new Uint8Array(huge().buffer, 0, 1);
    assert.match(
      (await rejection(farm.echo(view))).message,
      /1 GiB.* takes its whole buffer along/,
    );
    assert.equal(await farm.echo(1), 1);
  },
);

inThreads('shared memory and host objects pass, in order with other calls', async (p) => {
  const base = new Int32Array(new SharedArrayBuffer(4));
  const source = `let base; exports.setup = (b) => (base = b);
    exports.bump = (cell) => (Atomics.add(cell, 0, 1), Atomics.add(base, 0, 1), cell);`;
  const farm = p.farm(source, { numWorkers: 2, setupArgs: [base] });
  const cells = range(40).map((i) => new Int32Array(new SharedArrayBuffer(4)).fill(i));
  const results = await Promise.all(cells.flatMap((cell) => [farm.bump(cell), farm.echo(0)]));
  results[0][0] = -1;
  assert.deepEqual([cells.map(([n]) => n), base[0]], [range(40).map((i) => (i ? i + 1 : -1)), 40]);
  const key = createSecretKey('secret');
  const back = await farm.echo({ blob: new Blob(['text']), key, buffer: Buffer.from('b') });
  assert.deepEqual(
    [await back.blob.text(), back.key.equals(key), back.buffer],
    ['text', true, Buffer.from('b')],
  );
});

inProcesses('what only threads can share is refused', async (p) => {
  const error = await rejection(p.farm().echo(new SharedArrayBuffer(4)));
  assert.deepEqual(
    [error.code, /enableWorkerThreads/.test(error.message)],
    ['ERR_NOT_CLONEABLE', true],
  );
});

everywhere('large binary values of every kind pass, several in one message', async (p) => {
  const farm = p.farm('', { setupArgs: [Buffer.alloc(1e6)] });
  const floats = new Float64Array(50_000).map((_, i) => i);
  const value = {
    a: Buffer.alloc(70_000, 1),
    floats,
    part: floats.subarray(9, 12),
    b: Buffer.alloc(3e6, 2),
    c: 'end',
  };
  for (const back of await Promise.all(range(12).map(() => farm.echo(value)))) {
    assert.deepEqual(back, value);
    assert.equal(back.part.buffer, back.floats.buffer);
  }
});

everywhere(
  'behind a large backlog, arguments are copied later and may still be refused',
  async (p) => {
    const farm = p.farm();
    const big = Buffer.alloc(1 << 20);
    const calls = [
      farm.hold('x'),
      ...range(20).map(() => farm.echo(big)),
      rejection(farm.echo(() => {})),
      farm.echo(1),
    ];
    big[0] = 1;
    p.release('x');
    const results = await Promise.all(calls);
    assert.deepEqual(
      [results[1][0], results[20][0], results[21].code, results[22]],
      [0, 1, 'ERR_NOT_CLONEABLE', 1],
    );
  },
);

inProcesses(
  'an installed package that was written for jest-worker 27 gets JSON, as there',
  async (p) => {
    const echoOf = (folder, range) => {
      p.write(`${folder}/package.json`, { dependencies: { 'jest-worker': range } });
      return p.open(p.write(`${folder}/build/worker.js`, 'exports.echo = (it) => it;')).echo;
    };
    const when = new Date(0);
    assert.deepEqual(await echoOf('node_modules/old', '^27.5.1')({ when, f() {} }), {
      when: when.toJSON(),
    });
    assert.deepEqual(await echoOf('node_modules/new', '^28.0.0')(when), when);
    assert.deepEqual(await echoOf('own', '^27.5.1')(when), when);
  },
);

everywhere(
  'hidden indexes and getters that delete are cloned as structuredClone does',
  async (p) => {
    const farm = p.farm();
    const withHiddenIndex = (length) => () =>
      Object.assign(Object.defineProperty(range(length), 1, { enumerable: false }), { x: 'X' });
    const deleting = () => {
      let reads = 0;
      return {
        get a() {
          delete this.b;
          return ++reads;
        },
        b: 2,
        c: 3,
      };
    };
    for (const make of [withHiddenIndex(3), withHiddenIndex(100), deleting])
      assert.deepEqual(await farm.echo(make()), structuredClone(make()));
  },
);

inBoth('a view follows the length of its resizable buffer only if it did before', async (p) => {
  const farm = p.farm();
  const sizes = (view) =>
    [4, 12, 16].map((length) => {
      view.buffer.resize(length);
      try {
        return view.byteLength;
      } catch {
        return 'out of bounds';
      }
    });
  for (const View of [Uint8Array, Int32Array, DataView]) {
    for (const args of [[], [4], [8], [0, 1], [4, 1], [0, 2], [8, 0]]) {
      for (const length of [8, 16]) {
        const view = new View(new ArrayBuffer(length, { maxByteLength: 16 }), ...args);
        assert.deepEqual(sizes(await farm.echo(view)), sizes(view), `${View.name} ${args}`);
      }
    }
  }
  if (!p.threads) return;
  const shared = new Uint8Array(new SharedArrayBuffer(8, { maxByteLength: 16 }));
  const echoed = await farm.echo(shared);
  shared.buffer.grow(16);
  assert.equal(echoed.length, 16);
});
