'use strict';
// The contract of soft assertions (see harness/contract.js) under Playwright, in every mode.

const { testContract } = require('./harness/contract');
const { playwright } = require('./harness/runners');

testContract(playwright);
