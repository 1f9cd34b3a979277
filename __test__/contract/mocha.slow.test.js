'use strict';
// The contract of soft assertions (see harness/contract.js) under two versions of Mocha.

const { testContract } = require('./harness/contract');
const { mocha } = require('./harness/runners');

testContract(mocha);
testContract(mocha, { versions: 'older' });
