// The entry for `services: ['@x/soft-assert/webdriverio']`, in WebdriverIO's configuration.

import './platform';
import { WebdriverioService } from '../runners/webdriverio/service';

// WebdriverIO imports this file and constructs its default export, which is `module.exports`.
export = WebdriverioService;
