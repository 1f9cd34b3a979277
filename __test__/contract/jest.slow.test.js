'use strict';

const { holdToContract } = require('./harness/contract');
const { jest } = require('./harness/runners');

holdToContract(jest);
holdToContract(jest, { runners: 'older' });
