'use strict';
// The contract of soft assertions (see harness/contract.js) under node:test, in every mode.

const { testContract } = require('./harness/contract');
const { nodeTest } = require('./harness/runners');

testContract(nodeTest);
