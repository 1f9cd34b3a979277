'use strict';
// Makes values like those that build tools send to workers, from rollup's own source. That source
// has a few characters beyond Latin-1.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const parse = (source) =>
  require('acorn').parse(source, { ecmaVersion: 'latest', locations: true });

function countNodes(value) {
  if (typeof value !== 'object' || value === null) return 0;
  return Object.values(value).reduce((sum, part) => sum + countNodes(part), value.type ? 1 : 0);
}

/**
 * Generates the inputs once and saves them in files, so that this work does not affect any
 * subject's heap.
 */
exports.prepare = () => {
  if (process.env.BENCH_INPUTS) return;
  const source = fs.readFileSync(require.resolve('rollup/dist/shared/rollup.js'), 'utf8');
  const map = JSON.parse(
    require('terser').minify_sync(source, { sourceMap: true, compress: false }).map,
  );
  let nodes = 0;
  const last = parse(source).body.find((statement) => (nodes += countNodes(statement)) >= 2000);
  const inputs = {
    source: source.slice(0, 50_000),
    map: { ...map, names: map.names.slice(0, 3000), mappings: map.mappings.slice(0, 100_000) },
    tree: source.slice(0, last.end),
  };
  assert.ok(/[^\0-\xff]/.test(inputs.source) && inputs.map.names.length === 3000 && nodes < 2500);
  const dir = (process.env.BENCH_INPUTS = fs.mkdtempSync(path.join(os.tmpdir(), 'bench-')));
  process.on('exit', () => fs.rmSync(dir, { recursive: true }));
  for (const [name, value] of Object.entries(inputs)) {
    fs.writeFileSync(path.join(dir, name), JSON.stringify(value));
  }
};

const read = (name) =>
  JSON.parse(fs.readFileSync(path.join(process.env.BENCH_INPUTS, name), 'utf8'));

exports.source = () => read('source');
exports.map = () => read('map');
/**
 * Returns a syntax tree as acorn makes it: instances of acorn's classes, with position objects that
 * several nodes share.
 */
exports.tree = () => parse(read('tree'));
exports.buffer = () => Buffer.alloc(1 << 20, 'abcdefg');
