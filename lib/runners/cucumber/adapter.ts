// Gives each attempt at a cucumber scenario a scope.

import { type Context, defaultLedger as ledger } from '../../soft/ledger';

type StepHook = (fn: (step: { pickleStep: { text: string } }) => unknown) => void;
type CaseHook = (options: { name: string; timeout: number }, fn: () => unknown) => void;

interface Cucumber {
  Before: CaseHook;
  After: CaseHook;
  BeforeStep: StepHook;
  AfterStep: StepHook;
}

const { Before, BeforeStep, AfterStep, After } = require(
  require.resolve('@cucumber/cucumber', { paths: [process.cwd(), __dirname] }),
) as Cucumber;

/** Cucumber runs one scenario at a time in each process or thread. */
let scenario: Context | undefined;
let step: Context | undefined;

ledger.ambient = () => step ?? scenario;

// `settle` has a limit of its own.
const options = { name: 'Soft assertions', timeout: -1 };

Before(options, () => void (scenario = ledger.open()));

BeforeStep(({ pickleStep }) => {
  step = scenario && { scope: scenario.scope, groups: [pickleStep.text] };
});

AfterStep(() => void (step = undefined));

// A step cannot fail and let the next one run, so the scenario fails here.
After(options, async () => {
  const scope = scenario?.scope;
  await scope?.settle();
  scenario = step = undefined;
  const batch = scope?.close();
  if (batch) throw batch.toError();
});
