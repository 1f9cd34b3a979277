'use strict';

const tasks = require('./tasks');

require('synckit').runAsWorker((name, ...args) => tasks[name](...args));
