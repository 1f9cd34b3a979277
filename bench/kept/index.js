'use strict';
// Lists the benchmarks of whole runs that are repeated, with kept workers.

const path = require('node:path');
const { install } = require('../install');
const { FIRST_RUN, KEPT } = require('../keeping');
const { measure } = require('../measure');

const build = (name, title, target) => ({
  name,
  title,
  target,
  of: 'builds',
  stock: 'jest-worker',
});
const jest = (suite, title, target) => ({
  name: `jest-${suite}`,
  title,
  target,
  of: 'jest',
  stock: 'the stock runner',
  workload: `${suite} 1 edited`,
});

module.exports = [
  build('prettier', "Prettier on rxjs's 250 files", 1.8),
  build('babel', 'Babel on the same', 1.8),
  build('typescript', 'TypeScript on the same', 1.8),
  build('metro', 'A Metro bundle of lodash-es', 1.7),
  build('webpack', 'webpack with terser, on lodash-es', 1.3),
  jest('typescript', 'Jest, one edited file under ts-jest', 2.5),
  jest('react', 'Jest, one edited React file in jsdom', 1.6),
].map(({ name, of, stock, workload = name, ...benchmark }) => ({
  ...benchmark,
  section: 'kept',
  name: `kept-${name}`,
  unit: 'ms',
  async run({ rounds }) {
    const folder = path.join(__dirname, '..', of);
    install(folder);
    const subjects = [KEPT, FIRST_RUN, 'ours', stock];
    const rows = await measure(path.join(folder, 'subject.js'), subjects, workload, { rounds });
    for (const row of rows.slice(0, -1)) row.versus = rows.at(-1);
    return rows;
  },
}));
