'use strict';
// One run under each runner but Playwright, which starts a worker for each failure. The slow files
// beside this have every version, mode and scenario.

const { holdToContract } = require('./harness/contract');
const runners = require('./harness/runners');

for (const runner of Object.values(runners).filter((it) => it !== runners.playwright)) {
  const only = ({ adapter, parallel, retries }) =>
    (adapter || runner.isUnadapted) && !parallel && !retries;
  holdToContract(runner, { only, runs: false });
}
