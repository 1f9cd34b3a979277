'use strict';
// The harness refuses what it does not know, so that a misspelling cannot silently drop a check.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { testContract } = require('./harness/contract');
const { jest } = require('./harness/runners');
const { validateScenarios } = require('./harness/schema');

const tests = { one: ['passed', () => {}] };

test('a scenario with an unknown or misplaced field is refused', () => {
  for (const [fields, message] of [
    [{ tests, reportMatch: /a/ }, /scenario "s" has the unknown field "reportMatch"/],
    [{ tests, needsOwnRun: true }, /unknown field "needsOwnRun"/],
    [{ tests, suites: [{ tests }] }, /unknown field "tests"/],
    [{ suites: [{ tests, before() {} }] }, /suite of "s" has the unknown field "before"/],
    [{ tests: { one: ['passed', () => {}, { timeout: 1 }] } }, /unknown field "timeout"/],
    [{ tests, guarantee: 'skipp' }, /unknown guarantee "skipp"/],
    [{ tests, requiredFeature: 'done' }, /unknown feature "done"/],
  ]) {
    const testLevel = { s: { guarantee: 'skip', ...fields } };
    assert.throws(() => validateScenarios({ testLevel, runLevel: {} }), message);
  }
});

test('a runner or an option with an unknown field is refused', () => {
  for (const [fields, message] of [
    [{ hasNoAdaptor: true }, /runner "Jest" has the unknown field "hasNoAdaptor"/],
    [{ features: ['retry'] }, /unknown feature "retry"/],
    [{ limitations: { skipp: {} } }, /unknown guarantee "skipp"/],
    [{ limitations: { skip: { cell: 'no' } } }, /unknown field "cell"/],
  ]) {
    assert.throws(() => testContract({ ...jest, ...fields }), message);
  }
  assert.throws(() => testContract(jest, { version: 'older' }), /unknown field "version"/);
});
