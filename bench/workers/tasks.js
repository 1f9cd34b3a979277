'use strict';
// The functions that every pool's workers run.

exports.add = (a, b) => a + b;

exports.id = () => process.env.JEST_WORKER_ID;

exports.echo = (value) => value;

/** How many of `points` seeded random points fall in the unit circle. */
exports.pi = (seed, points) => {
  let state = seed + 1;
  let inside = 0;
  for (let i = 0; i < points; i++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    const x = (state >>> 0) / 2 ** 32;
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    const y = (state >>> 0) / 2 ** 32;
    if (x * x + y * y < 1) inside++;
  }
  return inside;
};

exports.spin = (ms) => {
  for (const end = performance.now() + ms; performance.now() < end;);
  return ms;
};

exports.minify = async (source) => (await require('terser').minify(source, { module: true })).code;

exports.wait = (ms, value) => new Promise((resolve) => setTimeout(resolve, ms, value));
