'use strict';
// `npm run soak` runs this long form of chaos.js, which checks that the parent's memory and open
// file descriptors do not grow.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const chaos = require('./chaos');

async function soak(threads) {
  const samples = [];
  const onProgress = () => {
    globalThis.gc();
    const { heapUsed, rss } = process.memoryUsage();
    const [heapMiB, rssMiB] = [heapUsed, rss].map((bytes) => Math.round(bytes / 2 ** 20));
    samples.push({ heapMiB, rssMiB, descriptors: fs.readdirSync('/dev/fd').length });
  };
  const counts = await chaos({
    calls: 1e6,
    kills: 1000,
    threads,
    prioritised: threads,
    seed: 1,
    onProgress,
  });
  console.log(threads ? 'Threads' : 'Processes', counts);
  console.table(samples);
  // Each sample catches some workers alive and some large messages in flight, so minima are
  // compared.
  const least = (part, name) => Math.min(...part.map((sample) => sample[name]));
  for (const [name, slack] of Object.entries({ heapMiB: 8, rssMiB: 64, descriptors: 20 })) {
    const growth = least(samples.slice(-3), name) - least(samples.slice(2, 5), name);
    assert.ok(growth <= slack, `${name} grew by ${growth}`);
  }
}

soak(false).then(() => soak(true));
