'use strict';
// The contract of soft assertions (see harness/contract.js) under two versions of Jest.

const { testContract } = require('./harness/contract');
const { jest } = require('./harness/runners');

testContract(jest);
testContract(jest, { versions: 'older' });
