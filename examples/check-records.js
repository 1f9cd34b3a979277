'use strict';
// Checks 5,000 records in parallel, and prints one report.

const { group, softly, Worker } = require('@x/soft-assert');

const orders = Array.from({ length: 5000 }, (_, id) => ({
  id,
  lines: [id, 5],
  total: id % 2000 === 1234 ? 0 : id + 5,
  postcode: id % 3000 === 77 ? 'none' : '10115',
}));

const farm = new Worker(require.resolve('./records'), { numWorkers: 2 });
const check = (order) => group(`order ${order.id}`, () => farm.check(order));

softly(() => Promise.all(orders.map(check)))
  .catch((error) => console.log(error.message))
  .finally(() => farm.end());
