'use strict';
// Finds the test files, for scripts/test.js and scripts/cross.

const fs = require('node:fs');
const path = require('node:path');
const { root } = require('./run');

const folder = (name) => fs.readdirSync(path.join(root, name)).map((file) => `${name}/${file}`);

/** The test files that have one of `parts` in their path. */
exports.testFiles = (parts) => {
  const files = folder('__test__')
    .flatMap(folder)
    .filter((file) => file.endsWith('.test.js'));
  const unknown = parts.find((part) => !files.some((file) => file.includes(part)));
  if (unknown) throw new Error(`No test file matches: ${unknown}`);
  return files.filter((file) => parts.some((part) => file.includes(part)));
};

exports.isSlow = (file) => file.endsWith('.slow.test.js');
