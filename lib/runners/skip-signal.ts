// Recognises what a test runner throws to skip the running test. This is `Platform.isSkipSignal`,
// both on Node and in a browser.

import { errorNamesOf } from '../soft/recognise';
import * as jasmine from './jasmine/internals';
import * as mocha from './mocha/internals';
import * as playwright from './playwright/internals';
import * as rstest from './rstest/internals';
import * as vitest from './vitest/internals';

const SKIP_ERROR_NAMES = [
  ...jasmine.SKIP_ERROR_NAMES,
  ...mocha.SKIP_ERROR_NAMES,
  ...playwright.SKIP_ERROR_NAMES,
  ...rstest.SKIP_ERROR_NAMES,
  ...vitest.SKIP_ERROR_NAMES,
];

export function isSkipSignal(thrown: unknown): boolean {
  if (typeof thrown === 'string') return thrown.startsWith(jasmine.SKIP_TEXT_PREFIX);
  return errorNamesOf(thrown).some((name) => SKIP_ERROR_NAMES.includes(name));
}
