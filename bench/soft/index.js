'use strict';
// Lists the benchmarks of soft assertions. The subject `bare` is the assertion library with no
// proxy.

const { pairs } = require('../measure');

const OTHER = '@alfonso-presa/soft-assert';

module.exports = pairs(
  'soft',
  require.resolve('./subject'),
  [
    {
      name: 'assert',
      title: 'A passing node:assert check',
      subjects: ['ours', OTHER, 'bare'],
      target: 5,
    },
    {
      name: 'chai',
      title: 'A passing chai check',
      subjects: ['ours', 'bare', OTHER],
      rounds: 101,
      target: 1 / 1.5,
    },
    {
      name: 'expect',
      title: "A passing check with Jest's expect",
      subjects: ['ours', 'bare'],
      rounds: 301,
      target: 1 / 1.05,
    },
    {
      name: 'failures',
      title: 'Recording and flushing, for each failure',
      subjects: ['100,000 failures', '10,000 failures'],
      unit: 'µs',
      rounds: 3,
    },
  ].map((benchmark) => ({ unit: 'ns', ...benchmark })),
);
