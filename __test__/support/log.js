'use strict';
// Source text for a worker's `log(line)`, which appends a line to the file `LOG`.

const { emulator } = require('./platform');

const PLAIN = `const log = (line) => fs.appendFileSync(LOG, line + '\\n');`;

/**
 * Under Wine an append is not atomic, so of two workers that log at the same moment, one can
 * overwrite the other's line. There they take turns by opening a second file exclusively. The
 * system closes that file if its worker is killed, so the lock cannot be left behind.
 * `UV_FS_O_EXLOCK` is libuv's flag for an exclusive open, and Node 22 does not export it.
 */
const LOCKED = `const log = (line) => {
    const UV_FS_O_EXLOCK = 0x10000000;
    let lock;
    while (lock === undefined) {
      try { lock = fs.openSync(LOG + '.turn', fs.constants.O_CREAT | fs.constants.O_WRONLY | UV_FS_O_EXLOCK); }
      catch (error) { if (error.code !== 'EBUSY') throw error; }
    }
    try { fs.appendFileSync(LOG, line + '\\n'); } finally { fs.closeSync(lock); }
  };`;

module.exports = { DEFINE_LOG: emulator === 'Wine' ? LOCKED : PLAIN };
