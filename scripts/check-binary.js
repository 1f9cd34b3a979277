'use strict';
// Checks a binary before it is published: it must load, and need no library that a user's machine
// may lack. Arguments name the binaries, and default to those in the project's folder.

const fs = require('node:fs');
const path = require('node:path');
const { root } = require('./run');

/** docs/platforms.md promises glibc 2.17. */
const OLDEST_GLIBC = 17;

/**
 * Returns the glibc versions after 2.17, and the DLLs of Microsoft's C runtime, that a binary
 * needs. Their names are in the binary as plain text.
 */
function excessNeeds(bytes) {
  const text = bytes.toString('latin1');
  const glibc = [...text.matchAll(/\0(GLIBC_2\.(\d+))(?=[.\0])/g)];
  return [
    ...glibc.filter(([, , minor]) => minor > OLDEST_GLIBC).map(([, name]) => name),
    ...(text.match(/(vcruntime|msvcp)\d+(_\d)?\.dll/gi) ?? []),
  ];
}

const found = fs.readdirSync(root).filter((name) => name.endsWith('.node'));
const files =
  process.argv.length > 2 ? process.argv.slice(2) : found.map((it) => path.join(root, it));
if (files.length === 0) throw new Error('There is no binary. Run `npm run build` first.');
for (const file of files) {
  const needs = excessNeeds(fs.readFileSync(file));
  if (needs.length > 0) throw new Error(`${file} needs ${needs.join(', ')}`);
  console.log(`${file} loads, and has ${Object.keys(require(path.resolve(file))).length} exports.`);
}
