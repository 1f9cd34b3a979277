'use strict';
// Every field that a scenario or a runner of the contract may have, and what it means. Scenarios
// are in ../fixture/scenarios.js, and runners in runners.js. The harness refuses any other field,
// because a misspelt one would silently drop a check.

/**
 * One way to configure a runner. The scenarios run in every mode that the runner has.
 *
 * @typedef {object} Mode
 * @property {boolean} adapter Whether this package's adapter for the runner is set up.
 * @property {boolean} parallel Whether two workers run the test files.
 * @property {boolean} retries Whether a failed test is retried once.
 */

/**
 * One test: its expected verdict, its body, and options.
 *
 * A verdict is `passed`, `skipped`, or `failed` followed by the tags of the failures in the order
 * in which they are shown, as in `failed a1 a2`. A tag identifies a failure: the failing check's
 * message is the tag in angle brackets, `<a1>`, and the harness searches the runner's report for
 * those.
 *
 * @typedef {[verdict: string, body: Function, options?: TestOptions]} Test
 */

/**
 * @typedef {object} TestOptions
 * @property {boolean} [takesDoneCallback] The body is given the runner's `done` callback.
 * @property {(fn: Function) => Function} [wrapper] Wraps the function that the runner is given.
 * @property {number} [timeoutMs] The test's timeout.
 */
const TEST_OPTION_FIELDS = ['takesDoneCallback', 'wrapper', 'timeoutMs'];

/**
 * A `describe` block. ../fixture/define.js says what its hooks and test bodies are given.
 *
 * @typedef {object} Suite
 * @property {Record<string, Test>} tests The tests by title. No two scenarios may share a title.
 * @property {Function} [beforeAll]
 * @property {Function} [afterAll]
 * @property {Function} [beforeEach]
 * @property {Function} [afterEach]
 */
const SUITE_FIELDS = ['tests', 'beforeAll', 'afterAll', 'beforeEach', 'afterEach'];

/**
 * Some tests, and what every runner must report about them. A scenario has either `suites` or the
 * fields of one `Suite`. It is of one of two levels:
 *
 * - In a test-level scenario, every failure belongs to a test. The verdicts tell such scenarios
 *   apart, so they all share one run, which is one start of the runner.
 * - A run-level scenario is about the outcome of the whole file or run. So it gets its own run,
 *   or its own file if the runner has `reportsErrorsPerFile`.
 *
 * Without the adapter, the harness checks only the exit code, and that each failure is shown once.
 *
 * @typedef {object} Scenario
 *
 * For both levels:
 * @property {string} guarantee The key in `GUARANTEES` of what the scenario tests.
 * @property {string} [requiredFeature] The entry of `FEATURES` that the runner must have.
 * @property {(mode: Mode, runner: Runner) => boolean} [runsOnlyIf] Any other condition for running.
 * @property {Suite[]} [suites] The suites, if there are several.
 * @property {() => void} [atTopLevel] Runs while the test file loads, outside any suite.
 * @property {boolean} [isConcurrent] The tests run at the same time.
 * @property {string[]} [unawaitedFailures] The tags of checks that nothing awaits. Without the
 *   adapter, the run may end first, and then reports each as a check that was still running.
 *
 * Only for the test level:
 * @property {boolean} [alsoRunsWithoutAdapter] The scenario also joins the shared run in modes
 *   without the adapter. By default it runs only with the adapter.
 * @property {boolean} [alsoRunsAloneWithoutAdapter] In modes without the adapter, the scenario is
 *   also run like a run-level one. That shows that its failures suffice to fail the run.
 * @property {RegExp} [reportMatches] Must match the messages and stacks reported for the tests.
 * @property {RegExp} [reportDoesNotMatch] Must not match those messages and stacks.
 * @property {Record<string, RegExp>} [notesMatch] For each name, a pattern that must match the text
 *   that the scenario saved with `writeNote` (see ../fixture/platform.js).
 *
 * Only for the run level:
 * @property {string[]} failuresOutsideTests The tags of the failures that must fail the file or the
 *   run, and no test. If the list is empty, the run must pass.
 * @property {RegExp} [outsideReportMatches] In serial modes, must match what is reported outside
 *   the tests.
 * @property {boolean} [mayBeShownRepeatedly] A failure may be shown more than once, because some
 *   runners load the file, or run `beforeAll` and `afterAll`, in each of their processes.
 * @property {boolean} [needsOwnRun] The scenario affects the whole process, so it never shares a
 *   run, not even in a file of its own.
 * @property {boolean} [runsInTwoFiles] Two test files both define the scenario. Use it together
 *   with `needsOwnRun`.
 * @property {boolean} [workerMayExitBeforeCheck] The failing check is made by a timer, and the
 *   runner may stop its worker before that fires. The scenario must write the notes `timer started`
 *   and `check made`. If only the first exists and the run has passed, the harness skips the rest.
 */
const SCENARIO_FIELDS = [
  'guarantee',
  'requiredFeature',
  'runsOnlyIf',
  'suites',
  'atTopLevel',
  'isConcurrent',
  'unawaitedFailures',
];
const TEST_LEVEL_FIELDS = [
  'alsoRunsWithoutAdapter',
  'alsoRunsAloneWithoutAdapter',
  'reportMatches',
  'reportDoesNotMatch',
  'notesMatch',
];
const RUN_LEVEL_FIELDS = [
  'failuresOutsideTests',
  'outsideReportMatches',
  'mayBeShownRepeatedly',
  'needsOwnRun',
  'runsInTwoFiles',
  'workerMayExitBeforeCheck',
];

/**
 * How to run the scenarios under one test runner.
 *
 * @typedef {object} Runner
 * @property {string} name Used in test titles, and as the column's heading in docs/runners.md.
 * @property {string} [packageName] The runner's npm package. Omit it for a runner built into Node.
 * @property {string[]} features The entries of `FEATURES` that the runner has.
 * @property {(scenarioNames: string[], mode: Mode) => string} testFileSource Returns the source of
 *   a test file that defines those scenarios.
 * @property {string} [testFileExtension] The default is `.js`.
 * @property {(project, files: string[], mode: Mode, versions?: string) => string[]} prepareRun
 *   Writes any configuration into the `Project`, and returns the arguments with which Node runs
 *   the test files. `versions` is the option of `testContract`.
 * @property {boolean} [reportsErrorsPerFile] The runner attributes an error outside any test to its
 *   file, and that file fails the run. Run-level scenarios then share a run, with one file each.
 * @property {boolean} [mustBeCopiedIntoProject] The runner resolves the adapter from its own real
 *   path, so the usual symbolic link in the project's node_modules would not find this package.
 * @property {boolean} [hasNoAdapter] This package has no adapter for the runner. It then runs only
 *   in modes without one, needs no reporter, and has no column in docs/runners.md.
 * @property {boolean} [hasNoParallelMode] The runner runs only in serial modes.
 * @property {boolean} [runsInBrowser] The runner's tests are skipped if no browser is installed.
 * @property {boolean} [isRuntime] The runner is a binary in `__test__/runtimes`. Its tests are
 *   skipped on other platforms, and are not among the quick ones.
 * @property {Record<string, Limitation>} [limitations] The guarantees that the runner makes
 *   impossible, by their keys in `GUARANTEES`.
 */
const RUNNER_FIELDS = [
  'name',
  'packageName',
  'features',
  'testFileSource',
  'testFileExtension',
  'prepareRun',
  'reportsErrorsPerFile',
  'mustBeCopiedIntoProject',
  'hasNoAdapter',
  'hasNoParallelMode',
  'runsInBrowser',
  'isRuntime',
  'limitations',
];

/**
 * @typedef {object} Limitation
 * @property {(mode: Mode) => boolean} appliesIn The guarantee is not tested in these modes.
 * @property {string} [tableCell] The text of the runner's cell in docs/runners.md.
 */
const LIMITATION_FIELDS = ['appliesIn', 'tableCell'];

/** What only some runners offer. */
const FEATURES = [
  // A test can end by calling a callback.
  'done callback',
  // A test can skip itself while it runs.
  'skip at run time',
  // The tests of one suite can run at the same time.
  'concurrent tests',
  // So can the suites of one file, with their hooks.
  'concurrent suites',
  // A failed test can be retried. This also adds the modes with retries.
  'retries',
  // An `afterEach` hook can read its test's status and error.
  'status in afterEach',
  // A `beforeAll` hook runs just before its own suite, and not once before all suites.
  'beforeAll per suite',
  // There is an `expect.soft`, which is the runner's own, or which the adapter adds.
  'expect.soft',
  // A running test can read the errors that the runner has for it.
  'list of errors',
];

/** What the scenarios test, with the heading of its row in docs/runners.md, if it has a row. */
const GUARANTEES = {
  'passing checks': 'Passing checks fail nothing',
  'test body': 'A failure in the body fails its test',
  'each-hook': 'So does one in an each-hook',
  'taken by the user': 'One that the user takes does not',
  'unawaited check': 'An unawaited check is waited for',
  'spans a hook': 'A check may span a hook and its test',
  skip: 'A skip undoes no failure',
  timeout: 'A timeout hides none',
  concurrent: 'Concurrent tests keep their own',
  retry: 'A retry that passes discards them',
  'shared listener': 'A shared listener fails the running test',
  values: 'Values and line are of that moment',
  teardown: 'Teardown sees the first failure',
  'list of errors': "The test's errors list it at once",
  helpers: '`proxy` obeys `group`, `warn` and the rest',
  'expect.soft': "So does the runner's `expect.soft`",
  'every kind': 'Past the limit, every kind is shown',
  'group of a crash': 'A thrown error names its groups',
  'outside any test': 'One outside any test fails the run',
  'after its test': 'So does one after its test',
  'after its file': 'So does one after its file',
  // The table is about runs with the adapter, and this is tested only without it.
  'exit code': undefined,
};

/** Throws if any of `names` is not in `known`. `owner` and `kind` are words for the message. */
function assertKnown(owner, kind, names, known) {
  for (const name of names) {
    if (known.includes(name)) continue;
    throw new Error(`${owner} has the unknown ${kind} "${name}". Known: ${known.join(', ')}`);
  }
}

const assertFields = (owner, object, known) =>
  assertKnown(owner, 'field', Object.keys(object), known);

function validateScenario(name, scenario, levelFields) {
  const owner = `The scenario "${name}"`;
  const { guarantee, requiredFeature, suites } = scenario;
  const ownSuiteFields = suites ? [] : SUITE_FIELDS;
  assertFields(owner, scenario, [...SCENARIO_FIELDS, ...levelFields, ...ownSuiteFields]);
  assertKnown(owner, 'guarantee', [guarantee], Object.keys(GUARANTEES));
  if ('requiredFeature' in scenario) assertKnown(owner, 'feature', [requiredFeature], FEATURES);
  for (const suite of suites ?? []) assertFields(`A suite of "${name}"`, suite, SUITE_FIELDS);
  for (const suite of suites ?? [scenario]) {
    for (const [title, [, , options = {}]] of Object.entries(suite.tests))
      assertFields(`The test "${title}"`, options, TEST_OPTION_FIELDS);
  }
}

/** Takes the exports of ../fixture/scenarios.js. */
function validateScenarios({ testLevel, runLevel }) {
  for (const [name, scenario] of Object.entries(testLevel))
    validateScenario(name, scenario, TEST_LEVEL_FIELDS);
  for (const [name, scenario] of Object.entries(runLevel))
    validateScenario(name, scenario, RUN_LEVEL_FIELDS);
}

function validateRunner(runner) {
  const owner = `The runner "${runner.name}"`;
  const { features, limitations = {} } = runner;
  assertFields(owner, runner, RUNNER_FIELDS);
  assertKnown(owner, 'feature', features, FEATURES);
  assertKnown(owner, 'guarantee', Object.keys(limitations), Object.keys(GUARANTEES));
  for (const limitation of Object.values(limitations))
    assertFields(`A limitation of "${runner.name}"`, limitation, LIMITATION_FIELDS);
}

module.exports = { assertFields, GUARANTEES, validateRunner, validateScenarios };
