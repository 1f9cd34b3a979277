'use strict';

const { holdToContract } = require('./harness/contract');
const { mocha } = require('./harness/runners');

holdToContract(mocha);
holdToContract(mocha, { runners: 'older' });
