'use strict';
// The contract of soft assertions (see harness/contract.js) under `bun test`.

const { testContract } = require('./harness/contract');
const { bun } = require('./harness/runners');

testContract(bun);
