'use strict';
// The quick form of the contract (see harness/contract.js): one run of the test-level scenarios
// under each runner. Playwright is left out, because it starts a new worker after each failure, and
// so are the runners that are not among the repository's own packages. The `*.slow.test.js` files
// here cover every version, mode and scenario.

const { testContract } = require('./harness/contract');
const runners = require('./harness/runners');

const slowRunners = [
  runners.playwright,
  runners.rstest,
  runners.webdriverio,
  runners.bun,
  runners.deno,
];

for (const runner of Object.values(runners).filter((it) => !slowRunners.includes(it))) {
  const modeFilter = ({ adapter, parallel, retries }) =>
    (adapter || runner.hasNoAdapter) && !parallel && !retries;
  testContract(runner, { modeFilter, testLevelOnly: true });
}
