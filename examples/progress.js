'use strict';
// Draws a progress bar from stats().

const { drain, stats, Worker } = require('@x/soft-assert');

const CALLS = 400;
const farm = new Worker(require.resolve('./primes'), { numWorkers: 2 });

function draw() {
  const { completed, run, workers } = stats(farm);
  const bar = '#'.repeat(Math.round((completed / CALLS) * 30)).padEnd(30);
  const doing = workers.map(({ state, method }) => (method ?? state).padEnd(12)).join(' ');
  process.stdout.write(
    `\r[${bar}] ${completed}/${CALLS}  median ${run.p50.toFixed(1)} ms  ${doing}`,
  );
}

async function main() {
  for (let i = 0; i < CALLS; i++) farm.countPrimes(i * 10_000, (i + 1) * 10_000);
  const timer = setInterval(draw, 50);
  await drain(farm);
  clearInterval(timer);
  draw();
  console.log();
  await farm.end();
}

main();
