'use strict';
// A worker module for fast-paths.test.js.

exports.echo = (value) => value;
