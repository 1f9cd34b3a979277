'use strict';
// A worker module with soft checks. It never flushes: its failures go to the caller.

const assert = require('@x/soft-assert').proxy(require('node:assert/strict'));

exports.check = ({ lines, total, postcode, country }) => {
  assert.equal(
    total,
    lines.reduce((sum, line) => sum + line),
    'the total is the sum of the lines',
  );
  assert.match(postcode, /^\d{5}$/, `${JSON.stringify(postcode)} is no postcode`);
  assert.ok(country, 'the country is missing');
};
