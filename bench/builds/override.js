'use strict';
// What an override in package.json does, for one process: `jest-worker` is this package.

const Module = require('node:module');

const resolve = Module._resolveFilename;
const ours = require.resolve('../..');
Module._resolveFilename = function (request, ...rest) {
  return request === 'jest-worker' ? ours : resolve.call(this, request, ...rest);
};
