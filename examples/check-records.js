'use strict';
// Checks 50,000 records in parallel. Over 5,000 checks fail, and the report names each kind.

const { group, softly, Worker } = require('@x/soft-assert');

const orders = Array.from({ length: 50_000 }, (_, id) => ({
  id,
  lines: [id, 5],
  total: id % 20_000 === 1234 ? 0 : id + 5,
  postcode: id % 10 === 7 ? 'none' : '10115',
  country: id === 41_234 ? '' : 'DE',
}));

const farm = new Worker(require.resolve('./records'), { numWorkers: 2 });
const check = (order) => group(`order ${order.id}`, () => farm.check(order));

softly(() => Promise.all(orders.map(check)))
  .catch((error) => console.log(error.message))
  .finally(() => farm.end());
