'use strict';
// The contract of soft assertions (see harness/contract.js) under two versions of Vitest.

const { testContract } = require('./harness/contract');
const { vitest } = require('./harness/runners');

testContract(vitest);
testContract(vitest, { versions: 'older' });
