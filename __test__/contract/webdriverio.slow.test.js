'use strict';
// The contract of soft assertions (see harness/contract.js) under WebdriverIO.

const { test } = require('node:test');
const { withDriver } = require('../support/browser');
const { testContract } = require('./harness/contract');
const { webdriverio, webdriverioWithJasmine } = require('./harness/webdriverio-runner');

// Each run starts a browser, so only the modes that differ most are run.
const isPlain = ({ adapter, parallel, retries }) => adapter && !parallel && !retries;
const isOpposite = ({ parallel, retries }) => parallel && retries;
const versions = 'webdriverio';

if (withDriver.skip) test('WebdriverIO', withDriver, () => {});
else {
  testContract(webdriverio, {
    versions,
    modeFilter: (mode) => isPlain(mode) || isOpposite(mode),
  });
  testContract(webdriverioWithJasmine, {
    versions,
    modeFilter: isPlain,
    testLevelOnly: true,
  });
}
