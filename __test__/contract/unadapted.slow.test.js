'use strict';

const { holdToContract } = require('./harness/contract');
const { ava, tape, uvu } = require('./harness/runners');

holdToContract(ava);
holdToContract(tape);
holdToContract(uvu);
