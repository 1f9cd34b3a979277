'use strict';

const { holdToContract } = require('./harness/contract');
const { nodeTest } = require('./harness/runners');

holdToContract(nodeTest);
