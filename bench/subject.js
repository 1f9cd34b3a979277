'use strict';
// The side of `measure` that runs in each subject's process.

const { cpuMeter } = require('./usage');

const PER_MILLISECOND = { ms: 1, µs: 1e3, ns: 1e6 };

/**
 * Runs `work`, which does `count` operations, and returns the wall time and CPU time per operation.
 */
exports.timed = async (count, unit, work) => {
  const scale = PER_MILLISECOND[unit] / count;
  const cpu = cpuMeter();
  const start = performance.now();
  const results = await work();
  const value = (performance.now() - start) * scale;
  return { value, cpu: cpu() * scale, results };
};

/** Warms up, then runs a round whenever it is asked to. */
exports.serve = async (round, { warmUps = 3, close } = {}) => {
  for (let i = 0; i < warmUps; i++) await round();
  process.on('message', async () => {
    const { value, cpu, first } = await round();
    process.send({ value, cpu, first });
  });
  process.on('disconnect', async () => {
    await close?.();
    process.exit();
  });
  process.send('ready');
};
