'use strict';

const { holdToContract } = require('./harness/contract');
const { hasNewer } = require('../support/project');
const { mochaPage, vitestBrowserMode } = require('./harness/runners');

// Each run starts a browser, so these are the modes that differ most.
const hardest = ({ adapter, parallel, retries }) => adapter === retries && !parallel;
const usual = ({ adapter, parallel, retries }) => adapter && parallel && !retries;

const only = (mode) => hardest(mode) || usual(mode);
holdToContract(vitestBrowserMode, { only, runners: hasNewer ? 'newer' : undefined });
if (!hasNewer) holdToContract(vitestBrowserMode, { only: hardest, runners: 'older' });
holdToContract(mochaPage);
