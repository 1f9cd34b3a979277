'use strict';
// The contract of soft assertions (see harness/contract.js) under runners that use a browser.

const { testContract } = require('./harness/contract');
const { mochaInBrowser, vitestBrowserMode } = require('./harness/runners');

// Each run starts a browser, so Vitest runs only in the modes that differ most. The extreme modes
// are serial, with both the adapter and retries, or with neither.
const isExtreme = ({ adapter, parallel, retries }) => adapter === retries && !parallel;
const isTypical = ({ adapter, parallel, retries }) => adapter && parallel && !retries;

const modeFilter = (mode) => isExtreme(mode) || isTypical(mode);
testContract(vitestBrowserMode, { modeFilter, versions: 'newer' });
testContract(vitestBrowserMode, { modeFilter });
testContract(vitestBrowserMode, { modeFilter: isExtreme, versions: 'older' });
testContract(mochaInBrowser);
