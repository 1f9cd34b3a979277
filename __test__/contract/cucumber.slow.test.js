'use strict';
// The contract of soft assertions (see harness/contract.js) under cucumber, in every mode.

const { testContract } = require('./harness/contract');
const { cucumber } = require('./harness/runners');

testContract(cucumber);
