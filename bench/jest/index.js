'use strict';
// Lists the benchmarks that compare this package's Jest runner with Jest's own.

const { install } = require('../install');
const { pairs } = require('../measure');

const common = {
  subjects: ['ours', 'the stock runner'],
  prepare: () => install(__dirname),
  repeats: 1,
};

const time = (suite, files, title) => ({
  ...common,
  name: `jest-${suite}`,
  title: `${files} ${title}`,
  workload: `${suite} ${files} time`,
  unit: 'ms',
  target: 2,
});
const memory = (suite, files, title) => ({
  ...common,
  name: 'jest-memory',
  title: `Peak memory, ${files} ${title}`,
  workload: `${suite} ${files} memory`,
  unit: 'MiB',
  target: 1,
  rounds: 1,
});

module.exports = pairs('jest', require.resolve('./subject'), [
  time('tiny', 200, 'tiny files'),
  time('server', 60, 'files that import five server libraries'),
  time('react', 60, 'React files in jsdom'),
  memory('tiny', 50, 'tiny files'),
  memory('tiny', 500, 'tiny files'),
  memory('server', 50, 'server files'),
  memory('react', 50, 'React files'),
]);
