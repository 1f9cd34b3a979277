'use strict';
// One run under each runner. The slow files beside this have every version, mode and scenario.

const { holdToContract } = require('./harness/contract');
const runners = require('./harness/runners');

for (const runner of Object.values(runners)) {
  const only = ({ adapter, parallel, retries }) =>
    (adapter || runner.isUnadapted) && !parallel && !retries;
  holdToContract(runner, { only, runs: false });
}
