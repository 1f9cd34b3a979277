'use strict';

const { holdToContract } = require('./harness/contract');
const { playwright } = require('./harness/runners');

holdToContract(playwright);
