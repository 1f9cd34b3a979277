'use strict';
// The contract of soft assertions (see harness/contract.js) under Jasmine, in every mode.

const { testContract } = require('./harness/contract');
const { jasmine } = require('./harness/runners');

testContract(jasmine);
