'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Callers } = require('../../dist/remote/host/callers');
const { Places } = require('../../dist/remote/host/places');
const { writeCall } = require('../../dist/remote/format');
const { defineMethod } = require('../../dist/codec/messages');
const { project } = require('../support/project');

test("a host forgets a gone caller's keys and ends its worker, and keeps a live one's", async (t) => {
  const places = new Places(project(t).file(''), 2);
  t.after(() => places.end());
  const pulses = { pttl: async (caller) => (caller === 'live' ? 1000 : -2) };
  const callers = new Callers({ pulseOf: (caller) => caller }, pulses, undefined, places);
  const homes = {};
  for (const caller of ['live', 'gone']) {
    const setup = writeCall(defineMethod('setup'), [caller], false).toString('base64');
    const job = { caller, reads: 2, json: false, setup };
    const leave = callers.enter(job);
    const need = { caller, setup: await callers.setupOf(job), key: 'k', priority: 0 };
    places.giveBack((homes[caller] = await places.ask(need).granted));
    leave();
  }
  const state = () => Object.values(homes).map((home) => [home.hasKey('k'), home.retired]);
  await callers.sweep(process.uptime() * 1000 + 30_000);
  assert.deepEqual(state(), [
    [true, false],
    [true, false],
  ]);
  await callers.sweep(process.uptime() * 1000 + 60_500);
  assert.deepEqual(state(), [
    [true, false],
    [false, true],
  ]);
});
