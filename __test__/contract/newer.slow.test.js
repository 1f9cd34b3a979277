'use strict';
// The contract of soft assertions (see harness/contract.js) under the runner versions in
// `__test__/newer`, which need Node 22.

const { testContract } = require('./harness/contract');
const { ava, cucumber, vitest } = require('./harness/runners');

testContract(vitest, { versions: 'newer' });
testContract(cucumber, { versions: 'newer' });
testContract(ava, { versions: 'newer' });
