'use strict';
// What the entries in ./runners have in common. table.js explains their fields.

const { when } = require('../../support/runners');

const BOTH = [false, true];

module.exports = {
  REQUIRE_API: "const api = require('@x/soft-assert');",
  when,

  /** A group of names that only the adapter uses. */
  ofAdapter: { fixture: 'in a test', adapter: [true] },
  /** A group of names that the adapter checks for. */
  checkedByAdapter: { fixture: 'in a test', adapter: [true], shows: ['code'] },
  /** A group of names without which a worker's fallback finds another way to the runner. */
  replaceableInWorker: {
    fixture: 'outside a test',
    parallel: true,
    adapter: BOTH,
    shows: ['failure'],
    sparesFlushedRuns: true,
  },
  /** A group of names without which a worker fails the run by other means, and says why. */
  neededInWorker: {
    fixture: 'outside a test',
    parallel: true,
    adapter: BOTH,
    shows: ['failure', 'code'],
    sparesFlushedRuns: true,
  },

  PUBLIC: 'It is public.',
  OURS: "It is not the runner's name, but ours or JavaScript's.",
  SNAPSHOT_WRITES: 'It only keeps a test that has failed already from writing snapshots.',
  PRINTING: 'It only changes how a failure is printed, or what teardown sees.',
};
