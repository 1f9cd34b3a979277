'use strict';
// For each test runner, how to run a fixture, and in which run each private name matters. Every
// name of an internals.ts must be in a group of an entry for its folder, or be excused there.
//
// An entry has these fields:
// - name: the title of its tests.
// - skip: the reason why the runner cannot run here, if there is one.
// - versions: the folder of __test__ that has the runner, such as 'newer'.
// - program, env(project): what to start in place of Node, and its extra variables.
// - copy: a package that must be copied into the project, and not linked.
// - runsInBrowser: the names are renamed in the bundles for a browser.
// - fixtures: source texts that make one failing check, with `bad()`. harness.js defines that,
//   `sleep` and `take`. In the fixture `flushed`, a later hook takes the failure.
// - prepareRun(project, source, { adapter, parallel }): writes the files, and returns the
//   program's arguments. `source` needs the package as `api`.
// - groups: names that matter in the same run. See `Group`.
// - excused: for each reason, the names that cannot turn a failed run into a passing one.

/**
 * @typedef {object} Group
 * @property {string[]} names
 * @property {string} fixture
 * @property {boolean[]} adapter Whether to run with the adapter, without it, or both.
 * @property {boolean} [parallel]
 * @property {string[]} [alsoIn] Other modules of the folder that access these names directly.
 * @property {('failure' | 'code' | RegExp)[]} [shows] What the failed run must print: the check's failure,
 *   `ERR_RUNNER_UNSUPPORTED` or another text. By default, either of the first two will do.
 * @property {boolean} [sparesFlushedRuns] With no adapter, the fixture `flushed` must still pass.
 */

const fs = require('node:fs');
const path = require('node:path');

/** Each file in ./runners exports the entries for the folder of lib/runners that has its name. */
module.exports = fs.readdirSync(path.join(__dirname, 'runners')).flatMap((file) => {
  const folder = path.basename(file, '.js');
  return require(`./runners/${file}`).map((entry) => ({ folder, ...entry }));
});
