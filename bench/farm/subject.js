'use strict';
// One pool in a process of its own.

const { serve } = require('../subject');
const pools = require('./pools');
const workloads = require('./workloads');

async function main([poolName, workloadName]) {
  const { fresh, options, round } = workloads[workloadName];
  const open = await pools[poolName]();
  const pool = fresh ? undefined : open({ workers: 2, ...options });
  await serve(() => round(pool ?? open), { warmUps: fresh ? 0 : 3, close: pool?.close });
}

main(process.argv.slice(2));
