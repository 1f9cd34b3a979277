// WebdriverIO loads this file with cucumber's support code, from two lists at once. Before each
// load it drops the file from the cache of `require`, which breaks Node's `import` of a CommonJS
// file that is still loading. An ES module is not in that cache, and runs once.

import '../cucumber/adapter.js';
