'use strict';

const assert = require('node:assert/strict');
const { inBoth } = require('../support/farm');

/** Source text that makes the machine seem to have 8 cores, and defines `sizeOf(options)`. */
const EIGHT_CORES = `require('node:os').availableParallelism = () => 8;
  const { stats, Worker } = require('@x/soft-assert');
  require(require.resolve('@x/soft-assert').replace(/index\\.js$/, 'dist/native')).native().parallelism = () => 8;
  const sizeOf = (options) =>
    stats(new Worker(__filename, { exposedMethods: [], minWorkers: 0, unref: true, ...options })).workers.length;`;

inBoth('SOFT_ASSERT_MAX_WORKERS caps the default size, in nested farms too', async (p) => {
  const source = `exports.nested = () => { ${EIGHT_CORES} return sizeOf(); };`;
  const options = {
    exposedMethods: ['nested'],
    forkOptions: { env: { SYSTEMROOT: process.env.SYSTEMROOT } },
  };
  const program = `${EIGHT_CORES}
    const farm = ${p.construct(source, options)};
    farm.nested().then((nested) => {
      console.log(sizeOf(), nested, sizeOf({ numWorkers: 5 }));
      return farm.end();
    });`;
  const sizes = {
    '': '7 7 5',
    3: '3 3 5',
    100: '7 7 5',
    '25%': '2 2 5',
    '1%': '1 1 5',
    0: '7 7 5',
  };
  for (const [limit, expected] of Object.entries(sizes)) {
    const { stdout, stderr } = await p.run(program, { env: { SOFT_ASSERT_MAX_WORKERS: limit } });
    assert.equal(stdout.trim(), expected, limit + stderr);
    assert.equal(/SOFT_ASSERT_MAX_WORKERS has no effect/.test(stderr), limit === '0');
  }
});
