'use strict';
// Takes away each private name of each runner in turn. A run that has a soft failure must still
// fail. private-names/table.js has the cases.

const { describe } = require('node:test');
const { testPrivateNames } = require('./private-names/harness');
const table = require('./private-names/table');

describe('private names', { concurrency: 2 }, () => table.forEach(testPrivateNames));
