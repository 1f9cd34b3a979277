'use strict';

const { ThreadWorker } = require('poolifier');
const tasks = require('./tasks');

// poolifier awaits only what is declared async.
module.exports = new ThreadWorker({
  sync: ([name, ...args]) => tasks[name](...args),
  wait: async ([, ms]) => tasks.wait(ms),
  minify: async ([, source]) => tasks.minify(source),
});
