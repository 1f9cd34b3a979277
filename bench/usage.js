'use strict';
// Measures the CPU time and memory of a process and its children. That needs /proc, so the results
// are NaN except on Linux.

const fs = require('node:fs');

const linux = process.platform === 'linux';
const read = (file) => {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return '';
  }
};
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const threads = (pid) => fs.readdirSync(`/proc/${pid}/task`).map((id) => `/proc/${pid}/task/${id}`);

function children(parent = process.pid) {
  const parentOf = (pid) => Number(/\) \S (\d+)/.exec(read(`/proc/${pid}/stat`))?.[1]);
  return fs.readdirSync('/proc').filter((pid) => /^\d+$/.test(pid) && parentOf(pid) === parent);
}

/**
 * Returns a function that gives the milliseconds of CPU time that this process and its living
 * children have used since this call.
 */
exports.cpuMeter = () => {
  if (!linux) return () => NaN;
  const ofChildren = (pids) =>
    sum(pids.flatMap(threads).map((thread) => parseInt(read(`${thread}/schedstat`)) || 0)) / 1e6;
  const before = ofChildren(children());
  const own = process.cpuUsage();
  return () => {
    const { user, system } = process.cpuUsage(own);
    return (user + system) / 1e3 + ofChildren(children()) - before;
  };
};

/** Resident MiB of a process and its children. A page that several of them share counts once. */
exports.memory = (parent = process.pid) => {
  if (!linux) return NaN;
  const pss = (pid) => Number(/^Pss:\s+(\d+)/m.exec(read(`/proc/${pid}/smaps_rollup`))?.[1] ?? 0);
  return sum([parent, ...children(parent)].map(pss)) / 1024;
};
