'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { inProcesses } = require('../support/farm');

inProcesses(
  "a worker's command line, which ps shows, names its module",
  async (p) => {
    const file = p.module();
    const [pid] = (await p.open(file).pid()).split('/');
    assert.ok(fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0').includes(file));
  },
  { skip: process.platform !== 'linux' && 'needs /proc' },
);
