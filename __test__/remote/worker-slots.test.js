'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { WorkerSlots } = require('../../dist/remote/host/worker-slots');
const { project } = require('../support/project');

test('a slot whose farm failed and whose caller left takes no other slot with it', async (t) => {
  const slots = new WorkerSlots(project(t).file(''), 2);
  const request = (caller, args) =>
    slots.request({ caller, setup: { json: false, args }, priority: 0 }).granted;
  const working = await request('stays', []);
  t.after(() => working.retire());
  // A function cannot be sent to a worker, so this slot's farm cannot be created.
  const failed = await request('leaves', [() => {}]);
  await assert.rejects(failed.farm, { code: 'ERR_NOT_CLONEABLE' });
  slots.removeCaller('leaves', () => false);
  slots.release(failed);
  await slots.end();
  assert.equal(working.retired, true);
});
