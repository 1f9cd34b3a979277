'use strict';
// Derives the table of guarantees in docs/runners.md from the scenarios that run under each runner.
// ../table.test.js compares the two.

const { runLevel, testLevel } = require('../fixture/scenarios');
const { modesOf, scenarioApplies } = require('./contract');
const runners = require('./runners');
const { GUARANTEES } = require('./schema');

function cellText(runner, guarantee) {
  const scenarios = Object.values({ ...testLevel, ...runLevel }).filter(
    (scenario) => scenario.guarantee === guarantee,
  );
  const modes = modesOf(runner).filter((mode) => mode.adapter);
  const isTested = scenarios.some((scenario) =>
    modes.some((mode) => scenarioApplies(scenario, runner, mode)),
  );
  return runner.limitations?.[guarantee]?.tableCell ?? (isTested ? 'yes' : '–');
}

/** Returns the table as rows of cells. The first row has the headings of the columns. */
exports.guaranteeTable = () => {
  const columns = Object.values(runners).filter((runner) => !runner.hasNoAdapter);
  const rows = Object.entries(GUARANTEES).filter(([, heading]) => heading !== undefined);
  return [
    ['With the adapter', ...columns.map(({ name }) => name)],
    ...rows.map(([guarantee, heading]) => [
      heading,
      ...columns.map((runner) => cellText(runner, guarantee)),
    ]),
  ];
};
