'use strict';

const { holdToContract } = require('./harness/contract');
const { ava, cucumber, vitest } = require('./harness/runners');

holdToContract(vitest, { runners: 'newer' });
holdToContract(cucumber, { runners: 'newer' });
holdToContract(ava, { runners: 'newer' });
