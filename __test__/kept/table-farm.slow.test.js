'use strict';
// Runs the tests of the farm on taken workers.

require('../support/taken')({
  'so does a stopped one': 'the system resumes only a child when its parent dies',
  'a farm that has had no call keeps no process alive': 'the module is loaded already',
  'an exit code is not lost when libuv': 'libuv reaps only children',
  'a signal is not lost when libuv': 'libuv reaps only children',
  'no kill reaches a process that has taken over': 'the test needs a child, to reuse its id',
});

require('../farm/values.test');
require('../farm/custom-messages.test');
require('../farm/async-context.test');
require('../farm/scheduling.test');
require('../farm/queues.test');
require('../farm/death.test');
require('../farm/output.test');
require('../farm/event-loop.test');
require('../farm/wakeups.test');
require('../farm/recycling.test');
require('../farm/stuck-workers.test');
require('../farm/shutdown.test');
require('../farm/unref.test');
require('../farm/signals.test');
