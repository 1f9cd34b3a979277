// WebdriverIO loads this file twice at the same time, because frameworks.ts puts it in both
// `cucumberOpts.require` and `cucumberOpts.import`. Before each load, WebdriverIO drops the file from
// the cache of `require`, which breaks Node's `import` of a CommonJS file that is still loading. So
// this is an ES module, which is not in that cache, and runs once.

import '../cucumber/adapter.js';
