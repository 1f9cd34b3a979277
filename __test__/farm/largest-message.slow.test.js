'use strict';

const assert = require('node:assert/strict');
const { inProcesses } = require('../support/farm');

inProcesses('a message of 1 GiB passes', async (p) => {
  const sent = Buffer.alloc(2 ** 30, 'seven b');
  assert.ok((await p.farm().echo(sent)).equals(sent));
});
