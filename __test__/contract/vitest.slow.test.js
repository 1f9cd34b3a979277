'use strict';

const { holdToContract } = require('./harness/contract');
const { vitest } = require('./harness/runners');

holdToContract(vitest);
holdToContract(vitest, { runners: 'older' });
