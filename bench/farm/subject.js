'use strict';
// Runs one workload on one pool, in a process of its own.

const { serve } = require('../subject');
const pools = require('./pools');
const workloads = require('./workloads');

const ROUND_MS = 400;

/**
 * Repeats the work for `ROUND_MS`, and returns the means. In a shorter round, a fast pool's time
 * would be mostly that of waking its workers.
 */
async function repeated(work) {
  const samples = [];
  for (const end = performance.now() + ROUND_MS; performance.now() < end;)
    samples.push(await work());
  const mean = (name) => samples.reduce((sum, sample) => sum + sample[name], 0) / samples.length;
  return { value: mean('value'), cpu: mean('cpu') };
}

async function main([poolName, workloadName]) {
  const { fresh, options, round } = workloads[workloadName];
  const open = await pools[poolName]();
  const pool = fresh ? undefined : open({ workers: 2, ...options });
  await serve(fresh ? () => round(open) : () => repeated(() => round(pool)), {
    warmUps: fresh ? 0 : 3,
    close: pool?.close,
  });
}

main(process.argv.slice(2));
