'use strict';
// Makes a benchmark of each workload in workloads.js, which compares our processes and our threads
// with other libraries' pools.

const { measure } = require('../measure');
const { prepare } = require('./inputs');
const workloads = require('./workloads');

const OURS = ['ours, processes', 'ours, threads'];
const JEST_WORKER = ['jest-worker, processes', 'jest-worker, threads'];
const POOLS = [...JEST_WORKER, 'piscina', 'tinypool', 'workerpool', 'poolifier'];
const PEERS = { best: POOLS, 'jest-worker': JEST_WORKER, synckit: ['synckit'] };

module.exports = Object.entries(workloads).map(([name, workload]) => ({
  name,
  section: workload.section ?? 'farm',
  title: workload.title,
  unit: workload.unit ?? 'µs',
  target: workload.target,
  async run({ rounds, oursOnly }) {
    prepare();
    const peers = PEERS[workload.versus];
    const subjects = oursOnly ? OURS : [...OURS, ...peers, ...(workload.also ?? [])];
    const options = {
      rounds: Math.min(rounds, workload.rounds ?? rounds) * (workload.repeats ?? 1),
      fresh: workload.fresh,
    };
    const rows = await measure(require.resolve('./subject'), subjects, name, options);
    const peerRows = rows.filter((row) => peers.includes(row.subject));
    const best = peerRows.toSorted((a, b) => a.value - b.value)[0];
    OURS.forEach(
      (_, mode) => (rows[mode].versus = workload.versus === 'jest-worker' ? peerRows[mode] : best),
    );
    return rows;
  },
}));
