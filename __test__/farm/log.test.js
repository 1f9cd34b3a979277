'use strict';
// Most tests of the farm count the lines that workers have logged, so the log must lose none.

const assert = require('node:assert/strict');
const { broadcast } = require('../..');
const { inBoth } = require('../support/farm');

inBoth("the tests' log keeps every line of workers that write at once", async (p) => {
  const source = 'exports.fill = () => { for (let i = 0; i < 1000; i++) log(i); };';
  const farm = p.farm(source, { numWorkers: 3 });
  await farm.start();
  await broadcast(farm).fill();
  assert.equal(p.logged().length, 3000);
});
