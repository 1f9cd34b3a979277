'use strict';
// The contract of soft assertions (see harness/contract.js) under runners that have no adapter.

const { testContract } = require('./harness/contract');
const { ava, tape, uvu } = require('./harness/runners');

testContract(ava);
testContract(tape);
testContract(uvu);
