'use strict';
// The contract is what soft assertions guarantee under every test runner; docs/runners.md lists the
// guarantees. This file generates its tests for one runner: they run the scenarios of
// ../fixture/scenarios.js under the real runner, in a scratch project, and compare the runner's
// report with what each scenario expects. schema.js explains the terms and every field.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { after, before, describe, test } = require('node:test');
const { stripVTControlCharacters } = require('node:util');
const { inBrowser } = require('../../support/browser');
const { hasNewer, Project, root } = require('../../support/project');
const { withRuntimes } = require('../../support/runtimes');
const { assertFields, validateRunner, validateScenarios } = require('./schema');

/** The failure of a check whose outcome was never known. It counts as the tag `unsettled`. */
const UNSETTLED_MESSAGE = /A check that nobody awaited was still running/g;
/** Translates the statuses for which some runners have words of their own. */
const COMMON_STATUS = {
  pass: 'passed',
  fail: 'failed',
  skip: 'skipped',
  pending: 'skipped',
  timedOut: 'failed',
};

/** Returns the tags of the failures in `text`, in order. `<anonymous>` comes from stack frames. */
const tagsIn = (text) =>
  Array.from(
    text.replace(UNSETTLED_MESSAGE, '<unsettled>').matchAll(/<(?!anonymous)([a-z]+\d*)>/g),
    ([, tag]) => tag,
  );

/** Returns every `Mode` in which the runner can run. */
function modesOf(runner) {
  const choices = (isOffered) => (isOffered ? [false, true] : [false]);
  return choices(!runner.hasNoAdapter).flatMap((adapter) =>
    choices(!runner.hasNoParallelMode).flatMap((parallel) =>
      choices(runner.features.includes('retries')).map((retries) => ({
        adapter,
        parallel,
        retries,
      })),
    ),
  );
}

const titleOf = ({ adapter, parallel, retries }) =>
  `${adapter ? 'with' : 'without'} the adapter, ${parallel ? 'parallel' : 'serial'}${retries ? ', with retries' : ''}`;

function scenarioApplies({ guarantee, requiredFeature, runsOnlyIf }, runner, mode) {
  if (runner.limitations?.[guarantee]?.appliesIn(mode)) return false;
  if (requiredFeature && !runner.features.includes(requiredFeature)) return false;
  return !runsOnlyIf || runsOnlyIf(mode, runner);
}

/** A scratch project, with a copy of ../fixture, in which one runner runs scenarios. */
class ScenarioProject {
  constructor(runner, versions) {
    this.runner = runner;
    this.versions = versions;
    this.scratch = new Project({ runners: versions });
    this.scratch.unlink('@x/soft-assert');
    if (runner.mustBeCopiedIntoProject) this.scratch.unlink(runner.packageName);
    this.scratch.write('package.json', {});
    fs.cpSync(path.join(__dirname, '../fixture'), this.scratch.path('fixture'), {
      recursive: true,
    });
    this.scenarios = require(this.scratch.path('fixture/scenarios'));
    validateScenarios(this.scenarios);
  }

  /**
   * Starts the runner once, and waits for it to exit. In the result, `entries` are what the
   * reporter of ../fixture/reporters.js saved, and `transcript` is all the output, for assertion
   * messages.
   *
   * @param {string[][]} namesByFile The names of the scenarios in each test file.
   */
  async run(namesByFile, mode) {
    const { scratch, runner } = this;
    const notesDir = fs.mkdtempSync(scratch.path('notes-'));
    // Runners start no workers for a single file, so a parallel run needs a second one.
    const needsFiller = mode.parallel && namesByFile.length === 1;
    const contents = needsFiller ? [...namesByFile, [this.scenarios.FILLER_NAME]] : namesByFile;
    const files = contents.map((_, i) => `f${i}.test${runner.testFileExtension ?? '.js'}`);
    files.forEach((file, i) => scratch.write(file, runner.testFileSource(contents[i], mode)));
    const args = runner.prepareRun(scratch, files, mode, this.versions);
    const { status, stdout, stderr } = await scratch.node(args, {
      env: { CONTRACT_NOTES: notesDir },
    });

    const readNote = (name) =>
      fs.existsSync(path.join(notesDir, name))
        ? fs.readFileSync(path.join(notesDir, name), 'utf8')
        : undefined;
    const entries = (readNote('report') ?? '')
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
    for (const entry of entries) entry.text = stripVTControlCharacters(entry.messages.join('\n'));
    const printed = stripVTControlCharacters(stdout + stderr);
    const transcript = [
      ...entries.map(({ title, status, text }) => `[${title} ${status}] ${text}`),
      printed,
    ].join('\n');
    return { exitCode: status, readNote, entries, printed, files, transcript };
  }

  testsOf(scenario) {
    return this.scenarios
      .suitesOf(scenario)
      .flatMap((suite) => Object.entries(suite.tests))
      .map(([title, [verdict]]) => ({ title, verdict }));
  }

  /** Asserts that `text` has each failure of the scenarios once, and no other failure. */
  assertEachFailureShownOnce(scenarios, text, transcript) {
    const expectedTags = scenarios.flatMap((scenario) => [
      ...this.testsOf(scenario).flatMap(({ verdict }) => verdict.split(' ').slice(1)),
      ...(scenario.failuresOutsideTests ?? []),
    ]);
    // An unawaited check may be shown by its own tag or as unsettled, so treat the two as equal.
    const unawaited = scenarios.flatMap((scenario) => scenario.unawaitedFailures ?? []);
    const normalize = (tags) =>
      tags.map((tag) => (unawaited.includes(tag) ? 'unsettled' : tag)).sort();
    const expected = normalize(expectedTags);
    const shown = normalize(tagsIn(text));
    const mayRepeat = scenarios.some((scenario) => scenario.mayBeShownRepeatedly);
    const actual = mayRepeat ? [...new Set(shown)] : shown;
    assert.deepEqual(actual, expected, `Shown: ${actual}. Expected: ${expected}\n${transcript}`);
  }

  assertVerdicts(scenario, report, transcript) {
    for (const { title, verdict } of this.testsOf(scenario)) {
      const actual = report.verdictOf(title);
      assert.equal(
        actual,
        verdict,
        `"${title}" is: ${actual}. Expected: ${verdict}\n${transcript}`,
      );
    }
  }
}

/**
 * Returns what a run reported, or with `file`, what it reported about that test file. Only a test's
 * last attempt counts. `outsideTests` is the text that belongs to no test.
 */
function reportOf(run, file) {
  const entries = run.entries.filter((entry) => !file || entry.file?.endsWith(file));
  const lastAttempts = new Map(
    entries.filter(({ title }) => title).map((entry) => [entry.title, entry]),
  );
  const outsideTests = [
    ...entries.filter(({ title }) => !title).map(({ text }) => text),
    file ? '' : run.printed,
  ].join('\n');
  return {
    verdictOf(title) {
      const { status, text = '' } = lastAttempts.get(title) ?? {};
      return [COMMON_STATUS[status] ?? status, ...tagsIn(text)].join(' ');
    },
    outsideTests,
    allText: [...[...lastAttempts.values()].map(({ text }) => text), outsideTests].join('\n'),
  };
}

/** Defines the tests of the test-level scenarios, which all read the report of one shared run. */
function defineTestLevelTests(project, mode) {
  const chosen = Object.entries(project.scenarios.testLevel).filter(
    ([, scenario]) =>
      scenarioApplies(scenario, project.runner, mode) &&
      (mode.adapter || scenario.alsoRunsWithoutAdapter),
  );
  let run;
  before(async () => (run = await project.run([chosen.map(([name]) => name)], mode)));

  test('the run fails, and shows each failure once', () => {
    assert.notEqual(run.exitCode, 0, run.transcript);
    const scenarios = chosen.map(([, scenario]) => scenario);
    project.assertEachFailureShownOnce(scenarios, reportOf(run).allText, run.transcript);
  });

  if (!mode.adapter) return;
  for (const [name, scenario] of chosen) {
    test(name, () => {
      project.assertVerdicts(scenario, reportOf(run), run.transcript);
      const textOf = ({ title }) => run.entries.findLast((entry) => entry.title === title).text;
      const text = project.testsOf(scenario).map(textOf).join('\n');
      // No stack frame of this package may be shown.
      assert.doesNotMatch(text, /soft-assert.dist/);
      if (scenario.reportMatches) assert.match(text, scenario.reportMatches);
      if (scenario.reportDoesNotMatch) assert.doesNotMatch(text, scenario.reportDoesNotMatch);
      for (const [note, pattern] of Object.entries(scenario.notesMatch ?? {}))
        assert.match(run.readNote(note), pattern);
    });
  }
}

/**
 * Defines the tests of the run-level scenarios, and of those with `alsoRunsAloneWithoutAdapter`.
 */
function defineRunLevelTests(project, mode) {
  const { runner, scenarios } = project;
  const chosen = [
    ...Object.entries(scenarios.runLevel),
    ...Object.entries(scenarios.testLevel).filter(
      ([, scenario]) => scenario.alsoRunsAloneWithoutAdapter && !mode.adapter,
    ),
  ].filter(([, scenario]) => scenarioApplies(scenario, runner, mode));
  if (mode.retries && !runner.reportsErrorsPerFile) return defineRetryTest(project, chosen, mode);

  const sharedRunNames = runner.reportsErrorsPerFile
    ? chosen.filter(([, scenario]) => !scenario.needsOwnRun).map(([name]) => name)
    : [];
  let sharedRun;

  function runOf(name, scenario) {
    if (!sharedRunNames.includes(name))
      return project.run(scenario.runsInTwoFiles ? [[name], [name]] : [[name]], mode);
    const oneInEachFile = sharedRunNames.map((each) => [each]);
    return (sharedRun ??= project.run(oneInEachFile, mode));
  }

  for (const [name, scenario] of chosen) {
    test(scenario.failuresOutsideTests ? name : `${name}, alone`, async (t) => {
      const run = await runOf(name, scenario);
      const { exitCode, transcript } = run;
      const wasCheckMade = exitCode !== 0 || run.readNote('check made') !== undefined;
      if (scenario.workerMayExitBeforeCheck && !wasCheckMade) {
        assert.equal(run.readNote('timer started'), '', transcript);
        return t.skip('the runner stopped its worker or its run before the check was made');
      }
      const isShared = sharedRunNames.includes(name);
      const report = reportOf(run, isShared ? run.files[sharedRunNames.indexOf(name)] : undefined);
      const mustPass = scenario.failuresOutsideTests?.length === 0;
      // The other files fail a shared run, so its exit code says nothing about a passing scenario.
      if (!(isShared && mustPass))
        assert.equal(exitCode === 0, mustPass, `exit ${exitCode}\n${transcript}`);
      // Parallel pages cannot read each other's notes, so both files may make the failing check.
      const mayRunTwice = scenario.runsInTwoFiles && runner.runsInBrowser && mode.parallel;
      const expected = mayRunTwice ? { ...scenario, mayBeShownRepeatedly: true } : scenario;
      project.assertEachFailureShownOnce([expected], report.allText, transcript);
      if (!mode.adapter) return;
      project.assertVerdicts(scenario, report, transcript);
      assert.doesNotMatch(report.outsideTests, UNSETTLED_MESSAGE);
      if (scenario.outsideReportMatches && !mode.parallel)
        assert.match(report.outsideTests, scenario.outsideReportMatches);
    });
  }
}

/**
 * The modes without retries already check each run-level scenario's exit code. What a retry could
 * still do is hide a failure, and one run of all the scenarios together is enough to show that.
 */
function defineRetryTest(project, candidates, mode) {
  const chosen = candidates.filter(
    ([, scenario]) =>
      scenario.failuresOutsideTests &&
      !scenario.needsOwnRun &&
      !(scenario.workerMayExitBeforeCheck && mode.parallel),
  );
  const scenarios = chosen.map(([, scenario]) => scenario);

  test('no retry hides a failure that belongs to no test', async () => {
    const run = await project.run([chosen.map(([name]) => name)], mode);
    const report = reportOf(run);
    assert.notEqual(run.exitCode, 0, run.transcript);
    project.assertEachFailureShownOnce(scenarios, report.outsideTests, run.transcript);
    if (!mode.adapter) return;
    for (const scenario of scenarios) project.assertVerdicts(scenario, report, run.transcript);
  });
}

/**
 * Defines the contract's tests for one runner, with a suite for each of its modes.
 *
 * @param {Runner} runner
 * @param {object} [options]
 * @param {'older' | 'newer'} [options.versions] Takes the runner from `__test__/older` or
 *   `__test__/newer`, and not from the repository's own node_modules.
 * @param {(mode: Mode) => boolean} [options.modeFilter] Chooses the modes. The default is all.
 * @param {boolean} [options.testLevelOnly] Leaves out the run-level tests, which take many runs.
 */
function testContract(runner, options = {}) {
  validateRunner(runner);
  assertFields('The call of testContract', options, ['versions', 'modeFilter', 'testLevelOnly']);
  const { versions, modeFilter = () => true, testLevelOnly = false } = options;
  if (versions === 'newer' && !hasNewer) {
    test(`the newest ${runner.name}`, { skip: 'it needs Node 22' }, () => {});
    return;
  }
  if (runner.runsInBrowser && inBrowser.skip) {
    test(runner.name, inBrowser, () => {});
    return;
  }
  if (runner.isRuntime && withRuntimes.skip) {
    test(runner.name, withRuntimes, () => {});
    return;
  }
  const home = runner.isRuntime ? 'runtimes' : versions;
  const modulesDir = path.join(root, home ? `__test__/${home}` : '', 'node_modules');
  const { version } = runner.packageName
    ? JSON.parse(fs.readFileSync(path.join(modulesDir, runner.packageName, 'package.json')))
    : { version: process.versions.node };
  const project = new ScenarioProject(runner, versions);
  after(() => project.scratch.remove());
  for (const mode of modesOf(runner).filter(modeFilter)) {
    // The title has the major version, or all of a 0.x version.
    describe(`${runner.name} ${parseInt(version) || version}, ${titleOf(mode)}`, () => {
      defineTestLevelTests(project, mode);
      if (!testLevelOnly) defineRunLevelTests(project, mode);
    });
  }
}

module.exports = { modesOf, scenarioApplies, testContract };
