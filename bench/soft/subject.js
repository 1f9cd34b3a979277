'use strict';
// Runs one subject of a benchmark of soft assertions, in a process of its own.

const assert = require('node:assert');
const { serve, timed } = require('../subject');

const [subject, name] = process.argv.slice(2);
const ours = require('../..');
const proxies = {
  bare: (library) => library,
  '@alfonso-presa/soft-assert': (library) => require('@alfonso-presa/soft-assert').proxy(library),
};
const proxy = proxies[subject] ?? ours.proxy;

const passing = (count, library, check) => {
  const soft = proxy(library);
  return () =>
    timed(count, 'ns', () => {
      for (let i = 0; i < count; i++) check(soft, i);
    });
};

/** Each returns a check that fails for every number from 0 up. */
const FAILING = {
  assert:
    (soft = proxy(assert)) =>
    (i) =>
      soft.strictEqual(i, -1),
  chai:
    (soft = proxy(require('chai').expect)) =>
    (i) =>
      soft(i).to.equal(-1),
  plain: () =>
    proxy((i) => {
      throw Object.assign(new Error(`${i} is wrong`), { name: 'AssertionError' });
    }),
};

function failMillionTimes(library) {
  const check = FAILING[library]();
  let errors = [];
  try {
    ours.softly(() => {
      for (let i = 0; i < 1e6; i++) {
        try {
          check(i);
        } catch (error) {
          errors.push(error);
        }
      }
    });
  } catch (error) {
    ({ errors } = error);
  }
  assert.equal(errors.length, 1e6);
}

const VALUES = {
  short: (id) => Array(1000).fill(id),
  long: (id) => Array.from({ length: 1e7 }, () => id),
  linked(id) {
    const all = Array.from({ length: 12 }, () => ({ id }));
    for (const one of all) all.forEach((other, index) => (one[`to${index}`] = other));
    return all[0];
  },
};

const rounds = {
  assert: () => passing(500_000, assert, (soft, i) => soft.strictEqual(i, i)),
  chai: () => passing(20_000, require('chai').expect, (soft, i) => soft(i).to.equal(i)),
  expect: () => passing(2000, require('expect').expect, (soft, i) => soft(i).toBe(i)),
  million: (library) => () => timed(1, 'ms', () => failMillionTimes(library)),
  memory: (library) => () => {
    failMillionTimes(library);
    return { value: process.resourceUsage().maxRSS / 1024 };
  },
  value(kind) {
    const [actual, expected] = [1, 2].map(subject === 'ours' ? VALUES[kind] : VALUES.short);
    const fail = proxy(() => {
      throw Object.assign(new Error('differs'), { actual, expected, showDiff: true });
    });
    return () =>
      timed(2, 'ms', () => assert.throws(() => ours.softly(() => [fail(), fail()]), /\+ actual/));
  },
};

const [workload, variant] = name.split('-');
serve(rounds[workload](variant), /million|memory/.test(workload) ? { warmUps: 0 } : {});
