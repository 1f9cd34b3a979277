'use strict';
// Makes `jest-worker` resolve to this package in one process, as `overrides` in package.json would.

const Module = require('node:module');

const resolve = Module._resolveFilename;
const ours = require.resolve('../..');
Module._resolveFilename = function (request, ...rest) {
  return request === 'jest-worker' ? ours : resolve.call(this, request, ...rest);
};
