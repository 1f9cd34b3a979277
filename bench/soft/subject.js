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

const rounds = {
  assert: () => passing(500_000, assert, (soft, i) => soft.strictEqual(i, i)),
  chai: () => passing(20_000, require('chai').expect, (soft, i) => soft(i).to.equal(i)),
  expect: () => passing(2000, require('expect').expect, (soft, i) => soft(i).toBe(i)),
  failures() {
    const count = Number(subject.replace(/\D/g, ''));
    const soft = proxy(assert);
    return () =>
      timed(count, 'µs', () => {
        for (let i = 0; i < count; i++) soft.ok(false, 'no');
        assert.throws(ours.flush, (error) => error.errors.length === count);
      });
  },
};

serve(rounds[name]());
