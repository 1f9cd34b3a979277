'use strict';
// The table of docs/runners.md, from the scenarios that each runner is held to.

const { ofRuns, ofTests } = require('../fixture/scenarios');
const { applies, modesOf } = require('./contract');
const runners = require('./runners');

const ROWS = {
  clean: 'Passing checks fail nothing',
  body: 'A failure in the body fails its test',
  each: 'So does one in an each-hook',
  taken: 'One that the user takes does not',
  unawaited: 'An unawaited check is waited for',
  spanning: 'A check may span a hook and its test',
  skip: 'A skip undoes no failure',
  timeout: 'A timeout hides none',
  concurrent: 'Concurrent tests keep their own',
  retry: 'A retry that passes forgives them',
  listener: 'A shared listener fails the running test',
  values: 'Values and line are of that moment',
  teardown: 'Teardown sees the first failure',
  outside: 'One outside any test fails the run',
  late: 'So does one after its test',
  'after file': 'So does one after its file',
};

function cell(runner, row) {
  const scenarios = Object.values({ ...ofTests, ...ofRuns }).filter((it) => it.row === row);
  const modes = modesOf(runner).filter((mode) => mode.adapter);
  const isHeld = scenarios.some((it) => modes.some((mode) => applies(it, runner, mode)));
  return runner.gaps?.[row]?.[1] ?? (isHeld ? 'yes' : '–');
}

/** Rows of cells, the heading first. */
exports.table = () => {
  const adapted = Object.values(runners).filter((runner) => !runner.isUnadapted);
  return [
    ['With the adapter', ...adapted.map(({ name }) => name)],
    ...Object.entries(ROWS).map(([row, text]) => [text, ...adapted.map((it) => cell(it, row))]),
  ];
};
