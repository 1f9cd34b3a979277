'use strict';
// Lists the benchmarks of whole builds, with this package or jest-worker as the worker farm.

const { install } = require('../install');
const { pairs } = require('../measure');

const common = {
  unit: 'ms',
  subjects: ['ours', 'jest-worker'],
  prepare: () => install(__dirname),
  repeats: 1,
};

module.exports = pairs('builds', require.resolve('./subject'), [
  { ...common, name: 'webpack', title: 'webpack with terser, on lodash-es' },
  { ...common, name: 'metro', title: 'A Metro bundle of lodash-es' },
]);
