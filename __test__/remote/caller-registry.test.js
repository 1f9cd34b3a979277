'use strict';
// How a host expires its callers, tested with real workers and a stub for Redis.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { CallerRegistry } = require('../../dist/remote/host/caller-registry');
const { WorkerSlots } = require('../../dist/remote/host/worker-slots');
const { writeCall } = require('../../dist/remote/format');
const { defineMethod } = require('../../dist/codec/messages');
const { project } = require('../support/project');

test("a host unbinds a dead caller's keys and ends its worker, and keeps a live caller's", async (t) => {
  const slots = new WorkerSlots(project(t).file(''), 2);
  t.after(() => slots.end());
  // PTTL answers -2 for a key that does not exist.
  const redis = { pttl: async (caller) => (caller === 'live' ? 1000 : -2) };
  const callers = new CallerRegistry(
    { callerHeartbeat: (caller) => caller },
    redis,
    undefined,
    slots,
  );
  const slotByCaller = {};
  for (const caller of ['live', 'dead']) {
    const setup = writeCall(defineMethod('setup'), [caller], false).toString('base64');
    const job = { caller, reads: 2, json: false, setup };
    const endTracking = callers.trackJob(job);
    const request = { caller, setup: await callers.setupOf(job), key: 'k', priority: 0 };
    slots.release((slotByCaller[caller] = await slots.request(request).granted));
    endTracking();
  }
  const state = () => Object.values(slotByCaller).map((slot) => [slot.hasKey('k'), slot.retired]);
  await callers.removeExpired(process.uptime() * 1000 + 30_000);
  assert.deepEqual(state(), [
    [true, false],
    [true, false],
  ]);
  await callers.removeExpired(process.uptime() * 1000 + 60_500);
  assert.deepEqual(state(), [
    [true, false],
    [false, true],
  ]);
});
