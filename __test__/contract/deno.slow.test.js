'use strict';
// The contract of soft assertions (see harness/contract.js) under `deno test`.

const { testContract } = require('./harness/contract');
const { deno } = require('./harness/runners');

testContract(deno);
