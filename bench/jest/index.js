'use strict';

const { install } = require('../install');
const { measure } = require('../measure');

const SUBJECTS = ['ours', 'the stock runner'];

const benchmark = (name, title, workload, unit, more) => ({
  section: 'jest',
  name,
  title,
  unit,
  ...more,
  async run({ rounds }) {
    install(__dirname);
    const options = { rounds: more.rounds ?? rounds };
    const rows = await measure(require.resolve('./subject'), SUBJECTS, workload, options);
    rows[0].versus = rows[1];
    return rows;
  },
});

const time = (suite, files, title) =>
  benchmark(`jest-${suite}`, `${files} ${title}`, `${suite} ${files} time`, 'ms', { target: 2 });
const memory = (suite, files, title) =>
  benchmark('jest-memory', `Peak memory, ${files} ${title}`, `${suite} ${files} memory`, 'MiB', {
    target: 1,
    rounds: 1,
  });

module.exports = [
  time('tiny', 200, 'tiny files'),
  time('server', 60, 'files that import five server libraries'),
  time('react', 60, 'React files in jsdom'),
  memory('tiny', 50, 'tiny files'),
  memory('tiny', 500, 'tiny files'),
  memory('server', 50, 'server files'),
  memory('react', 50, 'React files'),
];
