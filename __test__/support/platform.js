'use strict';
// Test options that skip a test, with a reason, on a system where it cannot run.

const fs = require('node:fs');

const isWindows = process.platform === 'win32';
/** This is `Wine` or `qemu` when `npm run cross` uses one of them. */
const emulator = process.env.TEST_EMULATOR;

const onLinux = { skip: process.platform !== 'linux' && 'needs /proc or ulimit' };
const withSignals = { skip: isWindows && 'Windows has no signals' };
/** Returns options that skip a test under the emulator `name`, and otherwise returns `needs`. */
const notUnder = (name, reason, needs = {}) =>
  emulator === name ? { skip: `${name} ${reason}` } : needs;

/** A zombie whose threads have all ended counts as dead. Only Linux shows whether a process is one. */
function isAlive(pid) {
  try {
    if (process.platform !== 'linux') return process.kill(Number(pid), 0);
    const status = fs.readFileSync(`/proc/${pid}/status`, 'utf8');
    // Linux shows a process as a zombie once its main thread has ended, but its sockets stay open
    // until its last thread has.
    return !/^State:\s+Z/m.test(status) || !/^Threads:\s+1$/m.test(status);
  } catch {
    return false;
  }
}
const seesDeaths = { skip: process.platform === 'darwin' && 'cannot tell a zombie from a process' };

module.exports = { emulator, isAlive, isWindows, notUnder, onLinux, seesDeaths, withSignals };
