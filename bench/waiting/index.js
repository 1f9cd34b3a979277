'use strict';
// Benchmarks of workers that wait: for an answer from the parent, or for a timer in each of many
// calls at once. Both are compared with piscina.

const { measure } = require('../measure');

const SUBJECTS = ['ours, processes', 'ours, threads', 'piscina'];
const WORKLOADS = {
  parent: { title: 'A round trip to the parent', target: 3 },
  'parent-two': { title: 'The same, from 2 workers at once', target: 3 },
  'parent-blocking': { title: 'A blocking round trip', target: 3 },
  concurrency: { title: 'Tasks that wait 10 ms, 2 workers × 20 at once', target: 1 },
  'concurrency-wide': { title: 'The same, 2 workers × 500 at once', target: 1 },
};

module.exports = Object.entries(WORKLOADS).map(([name, { title, target }]) => ({
  name,
  section: 'waiting',
  title,
  unit: 'µs',
  target,
  async run({ rounds, oursOnly }) {
    const subjects = oursOnly ? SUBJECTS.slice(0, 2) : SUBJECTS;
    const rows = await measure(require.resolve('./subject'), subjects, name, { rounds });
    for (const row of rows.slice(0, 2)) row.versus = rows[2];
    return rows;
  },
}));
