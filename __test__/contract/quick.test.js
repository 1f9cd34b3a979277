'use strict';
// The quick form of the contract (see harness/contract.js): one run of the test-level scenarios
// under each runner. Playwright is left out, because it starts a new worker after each failure. The
// `*.slow.test.js` files here cover every version, mode and scenario.

const { testContract } = require('./harness/contract');
const runners = require('./harness/runners');

for (const runner of Object.values(runners).filter(
  (it) => it !== runners.playwright && it !== runners.rstest,
)) {
  const modeFilter = ({ adapter, parallel, retries }) =>
    (adapter || runner.hasNoAdapter) && !parallel && !retries;
  testContract(runner, { modeFilter, testLevelOnly: true });
}
