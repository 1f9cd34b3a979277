'use strict';
// piscina and tinypool pass a task one value.

const tasks = require('./tasks');

module.exports = ([name, ...args]) => tasks[name](...args);
