'use strict';
// Reads the code blocks of the README and the docs, so that tests can run them.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('./project');

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...fs.readdirSync(path.join(root, 'docs')).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));

const blocksOf = (page) =>
  Array.from(
    fs.readFileSync(path.join(root, page), 'utf8').matchAll(/^```.*\n([^]*?)^```$/gm),
    ([, text]) => text,
  );

/**
 * Returns the one block of the page that contains `part`. __test__/docs/coverage.test.js searches
 * the tests' source for calls of this function, so both arguments must be string literals.
 */
function snippet(page, part) {
  const found = blocksOf(page).filter((text) => text.includes(part));
  assert.equal(found.length, 1, `${page} has ${found.length} blocks with: ${part}`);
  return found[0];
}

module.exports = { blocksOf, pages, snippet };
