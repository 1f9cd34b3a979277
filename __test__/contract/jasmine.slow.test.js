'use strict';

const { holdToContract } = require('./harness/contract');
const { jasmine } = require('./harness/runners');

holdToContract(jasmine);
