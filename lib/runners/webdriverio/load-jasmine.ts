// WebdriverIO loads this file once Jasmine's globals exist. If the file threw, WebdriverIO would
// load no spec, and the run would pass.

import { failWorker } from './fail-worker';
import { forgetSpecFailures } from './internals';

declare const jasmine: { getEnv(): { addReporter(reporter: object): void } };

try {
  require('../jasmine/adapter');
  jasmine.getEnv().addReporter({ specDone: forgetSpecFailures });
} catch (error) {
  failWorker(error);
}
