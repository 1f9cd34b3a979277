'use strict';

const { flush, proxy, Worker } = require('@x/soft-assert');

function checkAnOrder() {
  const assert = proxy(require('node:assert/strict'));
  const order = { id: 7, items: ['tea'], total: -4 };

  assert.equal(order.id, 7);
  assert.deepEqual(order.items, ['tea', 'milk']);
  assert.ok(order.total > 0, 'the total must be positive');

  try {
    flush();
  } catch (error) {
    console.log(
      `Two of three checks fail on purpose, and both are reported:\n\n${error.message}\n`,
    );
  }
}

async function countPrimes() {
  const farm = new Worker(require.resolve('./primes'), { numWorkers: 2 });
  const calls = Array.from({ length: 10_000 }, (_, i) => farm.countPrimes(i * 100, i * 100 + 100));
  const total = (await Promise.all(calls)).reduce((sum, count) => sum + count);
  await farm.end();
  console.log(`${calls.length} calls on 2 worker processes found ${total} primes below a million.`);
}

checkAnOrder();
countPrimes();
