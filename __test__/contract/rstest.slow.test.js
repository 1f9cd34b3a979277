'use strict';
// The contract of soft assertions (see harness/contract.js) under Rstest, which is in
// `__test__/newer`.

const { testContract } = require('./harness/contract');
const { rstest } = require('./harness/runners');

testContract(rstest, { versions: 'newer' });
