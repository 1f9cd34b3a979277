'use strict';
// Lists the benchmarks of the transform, path patterns and the watch plugins.

const { pairs } = require('../measure');

module.exports = pairs('tools', require.resolve('./subject'), [
  {
    name: 'transform',
    title: 'Making a 2,000-line test file soft',
    subjects: ['ours', 'Babel with our plugin'],
    unit: 'ms',
    target: 10,
  },
  {
    name: 'pattern',
    title: 'Matching 100,000 paths',
    subjects: ['ours', '@jest/pattern'],
    unit: 'ms',
    target: 3,
  },
  {
    name: 'keystroke',
    title: 'The slowest keystroke among 100,000 names',
    subjects: ['testname', 'filename'],
    unit: 'ms',
    isUncompared: true,
  },
]);
