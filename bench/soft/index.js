'use strict';
// Lists the benchmarks of soft assertions. The subject `bare` is the assertion library with no
// proxy.

const { pairs } = require('../measure');

const OTHER = '@alfonso-presa/soft-assert';
/**
 * The bare subject keeps the errors in an array. Each round has a new process, with an empty heap.
 */
const MILLION = { subjects: ['ours', 'bare'], rounds: 3, fresh: true, target: 1 / 2 };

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
    ...[
      ['assert', 'node:assert'],
      ['chai', 'chai'],
      ['plain', 'a function that only throws'],
    ].flatMap(([library, title]) => [
      {
        ...MILLION,
        name: `million-${library}`,
        title: `A million failures of ${title}`,
        unit: 'ms',
      },
      {
        ...MILLION,
        name: `memory-${library}`,
        title: `Memory of those, for ${title}`,
        unit: 'MiB',
        rounds: 1,
      },
    ]),
    ...[
      ['long', 'a 10,000,000-item array'],
      ['linked', '12 objects that all refer to each other'],
    ].map(([value, title]) => ({
      name: `value-${value}`,
      title: `A failure on ${title}`,
      subjects: ['ours', 'a 1,000-item array'],
      unit: 'ms',
    })),
  ].map((benchmark) => ({ unit: 'ns', ...benchmark })),
);
