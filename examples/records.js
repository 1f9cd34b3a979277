'use strict';
// A worker module with soft checks. It never flushes: its failures go to the caller.

const assert = require('@x/soft-assert').proxy(require('node:assert/strict'));

exports.check = ({ lines, total, postcode }) => {
  assert.equal(
    total,
    lines.reduce((sum, line) => sum + line),
    'the total is the sum of the lines',
  );
  assert.match(postcode, /^\d{5}$/);
};
