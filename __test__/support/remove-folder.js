'use strict';
// Removes a test's folder, which a process that is still exiting may be using.

const fs = require('node:fs');

const RETRIED_CODES = ['EBUSY', 'ENOTEMPTY', 'EPERM'];
const MAX_RETRIES = 200;
const RETRY_DELAY = 50;

/**
 * Windows refuses to remove the current folder of a running process, and a worker that is not its
 * parent's child exits a moment after that parent. The `maxRetries` of `fs.rmSync` does not cover
 * this case, because Node 22 retries only a folder that it first finds not empty.
 */
function removeFolder(folder) {
  for (let retries = 0; ; retries++) {
    try {
      return fs.rmSync(folder, { recursive: true, force: true });
    } catch (error) {
      if (retries === MAX_RETRIES || !RETRIED_CODES.includes(error.code)) throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_DELAY);
  }
}

module.exports = { removeFolder };
