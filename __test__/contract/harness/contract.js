'use strict';
// Runs the scenarios under one runner, and holds what it reports to their verdicts.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { after, before, describe, test } = require('node:test');
const { stripVTControlCharacters } = require('node:util');
const { inBrowser } = require('../../support/browser');
const { hasNewer, Project, root } = require('../../support/project');

const UNSETTLED = /A check that nobody awaited was still running/g;
const STATUS = { pending: 'skipped', timedOut: 'failed' };

const tagsIn = (text) =>
  Array.from(
    text.replace(UNSETTLED, '<unsettled>').matchAll(/<(?!anonymous)([a-z]+\d*)>/g),
    ([, tag]) => tag,
  );

function modesOf(runner) {
  const choices = (isOffered) => (isOffered ? [false, true] : [false]);
  return choices(!runner.isUnadapted).flatMap((adapter) =>
    choices(!runner.isSerial).flatMap((parallel) =>
      choices(runner.has.includes('retries')).map((retries) => ({ adapter, parallel, retries })),
    ),
  );
}

const titleOf = ({ adapter, parallel, retries }) =>
  `${adapter ? 'with' : 'without'} the adapter, ${parallel ? 'parallel' : 'serial'}${retries ? ', with retries' : ''}`;

function applies({ needs, row }, runner, mode) {
  if (runner.gaps?.[row]?.[0](mode)) return false;
  if (needs === 'retries') return mode.retries && mode.adapter;
  if (needs === 'no adapter') return !mode.adapter;
  if (needs === 'own reporter') return !runner.isUnadapted;
  if (needs === 'no retries') return !mode.retries;
  return needs === undefined || runner.has.includes(needs);
}

class Bench {
  constructor(runner, runners) {
    this.runner = runner;
    this.runners = runners;
    this.p = new Project({ runners });
    this.p.unlink('@x/soft-assert');
    // It imports the adapter from where it really lies.
    if (runner.importsSetUp) this.p.unlink(runner.package);
    this.p.write('package.json', {});
    fs.cpSync(path.join(__dirname, '../fixture'), this.p.path('fixture'), { recursive: true });
    this.scenarios = require(this.p.path('fixture/scenarios'));
  }

  /** Each list of scenarios is one file. */
  async run(lists, mode) {
    const { p, runner } = this;
    const notes = fs.mkdtempSync(p.path('notes-'));
    // Runners do not start workers for one file.
    const all = mode.parallel && lists.length === 1 ? [...lists, ['a companion']] : lists;
    const files = all.map((_, i) => `f${i}.test${runner.extension ?? '.js'}`);
    files.forEach((file, i) => p.write(file, runner.file(all[i], mode)));
    const { status, stdout, stderr } = await p.node(runner.start(p, files, mode, this.runners), {
      env: { CONTRACT_NOTES: notes },
    });
    const note = (name) =>
      fs.existsSync(path.join(notes, name))
        ? fs.readFileSync(path.join(notes, name), 'utf8')
        : undefined;
    const entries = (note('report') ?? '')
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
    for (const entry of entries) entry.text = stripVTControlCharacters(entry.messages.join('\n'));
    const printed = stripVTControlCharacters(stdout + stderr);
    const everything = [
      ...entries.map(({ title, status, text }) => `[${title} ${status}] ${text}`),
      printed,
    ].join('\n');
    return { status, note, entries, printed, files, everything: everything };
  }

  testsOf(scenario) {
    return this.scenarios.suitesOf(scenario).flatMap((suite) => Object.entries(suite.tests));
  }

  /** What a run says of one scenario: each test's last attempt, and all that belongs to no test. */
  read(run, file) {
    const entries = run.entries.filter((entry) => !file || entry.file?.endsWith(file));
    const tests = new Map(
      entries.filter(({ title }) => title).map((entry) => [entry.title, entry]),
    );
    const outside = [
      ...entries.filter(({ title }) => !title).map(({ text }) => text),
      file ? '' : run.printed,
    ].join('\n');
    const verdict = (title) => {
      const { status, text = '' } = tests.get(title) ?? {};
      return [STATUS[status] ?? status, ...tagsIn(text)].join(' ');
    };
    return {
      verdict,
      outside,
      shown: [...[...tests.values()].map(({ text }) => text), outside].join('\n'),
    };
  }

  /** Point 1 of the contract, which holds with no adapter too. */
  assertShownOnce(scenarios, shown, why) {
    const expected = scenarios.flatMap((scenario) => [
      ...this.testsOf(scenario).flatMap(([, [verdict]]) => verdict.split(' ').slice(1)),
      ...(scenario.outside ?? []),
    ]);
    // With no adapter, nothing waits for a check. Its outcome is then unknown, which also fails.
    const unknown = scenarios
      .filter((it) => it.mayBeUnsettled)
      .flatMap((it) => it.outside ?? ['d1']);
    const known = (tags) => tags.map((tag) => (unknown.includes(tag) ? 'unsettled' : tag)).sort();
    // Some runners run a file's top, or its suite's hooks, in each of their processes.
    const actual = scenarios.some((it) => it.mayRepeat)
      ? [...new Set(known(tagsIn(shown)))]
      : tagsIn(shown);
    assert.deepEqual(
      known(actual),
      known(expected),
      `${known(actual)} for ${known(expected)}\n${why}`,
    );
  }

  assertVerdicts(scenario, { verdict }, why) {
    for (const [title, [expected]] of this.testsOf(scenario))
      assert.equal(
        verdict(title),
        expected,
        `"${title}": ${verdict(title)}, for ${expected}\n${why}`,
      );
  }
}

function checkTests(bench, mode) {
  const { ofTests } = bench.scenarios;
  const chosen = Object.entries(ofTests).filter(
    ([, it]) => applies(it, bench.runner, mode) && (mode.adapter || it.alsoWithout),
  );
  let run;
  before(async () => (run = await bench.run([chosen.map(([name]) => name)], mode)));

  test('the run fails, and shows each failure once', () => {
    assert.notEqual(run.status, 0, run.everything);
    bench.assertShownOnce(
      chosen.map(([, scenario]) => scenario),
      bench.read(run).shown,
      run.everything,
    );
  });

  for (const [name, scenario] of mode.adapter ? chosen : []) {
    test(name, () => {
      bench.assertVerdicts(scenario, bench.read(run), run.everything);
      const textOf = ([title]) => run.entries.findLast((entry) => entry.title === title).text;
      const text = bench.testsOf(scenario).map(textOf).join('\n');
      assert.doesNotMatch(text, /soft-assert.dist/);
      if (scenario.shows) assert.match(text, scenario.shows);
      if (scenario.hides) assert.doesNotMatch(text, scenario.hides);
      for (const [file, pattern] of Object.entries(scenario.notes ?? {}))
        assert.match(run.note(file), pattern);
    });
  }
}

function checkRuns(bench, mode) {
  const { ofRuns, ofTests } = bench.scenarios;
  const chosen = [
    ...Object.entries(ofRuns),
    ...Object.entries(ofTests).filter(([, it]) => it.alsoAlone && !mode.adapter),
  ].filter(([, it]) => applies(it, bench.runner, mode));
  // A file that has errors fails the run, where a runner reports on files.
  const together = bench.runner.byFile
    ? chosen.filter(([, it]) => !it.alone).map(([name]) => name)
    : [];
  let shared;

  // The other modes show each scenario's exit code. What retries might do is to hide its failure.
  if (mode.retries && !bench.runner.byFile) {
    return void test('no retry hides a failure that belongs to no test', async () => {
      const all = chosen.filter(
        ([, it]) => it.outside && !it.alone && !(it.mayBeStopped && mode.parallel),
      );
      const run = await bench.run([all.map(([name]) => name)], mode);
      const seen = bench.read(run);
      assert.notEqual(run.status, 0, run.everything);
      bench.assertShownOnce(
        all.map(([, it]) => it),
        seen.outside,
        run.everything,
      );
      for (const [, it] of mode.adapter ? all : []) bench.assertVerdicts(it, seen, run.everything);
    });
  }

  for (const [name, scenario] of chosen) {
    test(scenario.outside ? name : `${name}, alone`, async (t) => {
      const index = together.indexOf(name);
      const run = await (index < 0
        ? bench.run(scenario.twice ? [[name], [name]] : [[name]], mode)
        : (shared ??= bench.run(
            together.map((it) => [it]),
            mode,
          )));
      if (scenario.mayBeStopped && run.note('checked') === undefined) {
        assert.deepEqual([run.status, run.note('starter')], [0, ''], run.everything);
        return t.skip('the runner stopped its worker before the check could be made');
      }
      const seen = bench.read(run, run.files[index]);
      const isClean = scenario.outside?.length === 0;
      if (index < 0 || !isClean)
        assert.equal(run.status === 0, isClean, `exit ${run.status}\n${run.everything}`);
      bench.assertShownOnce([scenario], seen.shown, run.everything);
      if (!mode.adapter) return;
      bench.assertVerdicts(scenario, seen, run.everything);
      assert.doesNotMatch(seen.outside, UNSETTLED);
      if (scenario.names && !mode.parallel) assert.match(seen.outside, scenario.names);
    });
  }
}

/**
 * @param runners `older` or `newer`, for those versions.
 * @param only Chooses modes, and with `runs: false` leaves out the scenarios that need their own.
 */
function holdToContract(runner, { runners, only = () => true, runs = true } = {}) {
  const home = path.join(root, runners ? `__test__/${runners}` : '', 'node_modules');
  if (runners === 'newer' && !hasNewer)
    return void test(`the newest ${runner.name}`, { skip: 'it needs Node 22' }, () => {});
  if (runner.isInBrowser && inBrowser.skip) return void test(runner.name, inBrowser, () => {});
  const { version } = runner.package
    ? JSON.parse(fs.readFileSync(path.join(home, runner.package, 'package.json')))
    : { version: process.versions.node };
  const bench = new Bench(runner, runners);
  after(() => bench.p.remove());
  for (const mode of modesOf(runner).filter(only)) {
    describe(`${runner.name} ${parseInt(version) || version}, ${titleOf(mode)}`, () => {
      checkTests(bench, mode);
      if (runs) checkRuns(bench, mode);
    });
  }
}

module.exports = { applies, holdToContract, modesOf };
