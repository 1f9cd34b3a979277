'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const chaos = require('../support/chaos');

for (const threads of [false, true]) {
  for (const [prioritised, concurrency] of [
    [false, 1],
    [true, 1],
    [false, 8],
    [true, 3],
  ]) {
    const label = `${threads ? 'threads' : 'processes'}, ${prioritised ? 'priorities' : 'FIFO'}, concurrency ${concurrency}`;
    test(`under random kills, each call settles once with its own result [${label}]`, async () => {
      const counts = await chaos({
        calls: 20_000,
        kills: 20,
        threads,
        prioritised,
        concurrency,
        seed: 7,
      });
      assert.ok(
        counts.kills >= 15 &&
          counts.overdue &&
          counts.aborted &&
          counts.large &&
          counts.blocked > 500,
        JSON.stringify(counts),
      );
    });
  }
}
