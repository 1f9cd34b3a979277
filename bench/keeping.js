'use strict';
// Runs a benchmark's commands with kept workers, in a list of their own.

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

/** This subject's rounds are third or later runs, and so take kept workers. */
const KEPT = 'ours, kept';
/** This subject's rounds keep their workers, but find none. */
const FIRST_RUN = 'ours, first run';

/** Returns the `env` for a subject's commands, its `warmUps`, and what to call before a round. */
function keepingFor(subject) {
  if (![KEPT, FIRST_RUN].includes(subject)) return { env: {}, warmUps: 0, beforeRound() {} };
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bench-kept-'));
  const env = { SOFT_ASSERT_KEEP_WARM: '600000', SOFT_ASSERT_WORKERS_DIR: folder };
  const stop = () =>
    execFileSync(process.execPath, [require.resolve('../dist/farm/keep/cli'), 'stop'], {
      env: { ...process.env, ...env },
    });
  process.on('exit', () => {
    stop();
    fs.rmSync(folder, { recursive: true });
  });
  return subject === KEPT
    ? { env, warmUps: 2, beforeRound() {} }
    : { env, warmUps: 0, beforeRound: stop };
}

module.exports = { FIRST_RUN, KEPT, keepingFor };
