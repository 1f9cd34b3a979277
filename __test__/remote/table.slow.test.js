'use strict';
// Runs the local farm's tests that are declared with `everywhere`, with each call going through
// Redis.

require('../support/farm').useMode(require('../support/remote').onRedis);

require('../farm/values.test');
require('../farm/custom-messages.test');
require('../farm/scheduling.test');
require('../farm/queues.test');
require('../farm/death.test');
require('../control/timeouts.test');
require('../control/abort.test');
require('../control/soft-failures.test');
