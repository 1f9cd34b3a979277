'use strict';

const { holdToContract } = require('./harness/contract');
const { cucumber } = require('./harness/runners');

holdToContract(cucumber);
