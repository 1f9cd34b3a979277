'use strict';
// Runs the tests of control over calls on taken workers.

require('../support/taken')({
  'a killed process is not retried, and leaves no zombie': 'the system reaps it, in its own time',
});

require('../control/timeouts.test');
require('../control/abort.test');
require('../control/streams.test');
require('../control/blocking.test');
require('../control/blocking-faults.test');
require('../control/soft-failures.test');
require('../control/size-and-stats.test');
require('../control/transfer.test');
require('../control/parent.test');
require('../control/parent-deadlock.test');
require('../control/restart.test');
require('../control/concurrency.test');
