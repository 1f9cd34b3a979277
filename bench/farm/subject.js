'use strict';
// One pool in a process of its own. It runs a round whenever it is asked to.

const pools = require('./pools');
const workloads = require('./workloads');

async function main([poolName, workloadName]) {
  const { fresh, options, round } = workloads[workloadName];
  const open = await pools[poolName]();
  const pool = fresh ? undefined : open({ workers: 2, ...options });
  if (pool) for (let warmUp = 0; warmUp < 2; warmUp++) await round(pool);
  process.on('message', async () => process.send(await round(pool ?? open)));
  process.on('disconnect', async () => {
    await pool?.close();
    process.exit();
  });
  process.send('ready');
}

main(process.argv.slice(2));
