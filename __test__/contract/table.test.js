'use strict';
// Keeps the table of guarantees in docs/runners.md equal to what the contract really tests.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { root } = require('../support/project');
const { guaranteeTable } = require('./harness/table');

test('docs/runners.md says what the suite holds each runner to', () => {
  const [written] = /^\| With the adapter.*(\n\|.*)+/m.exec(
    fs.readFileSync(`${root}/docs/runners.md`, 'utf8'),
  );
  const rows = written.split('\n').map((line) =>
    line
      .split('|')
      .slice(1, -1)
      .map((it) => it.trim()),
  );
  // The second row is Markdown's line of dashes.
  assert.deepEqual(rows.toSpliced(1, 1), guaranteeTable());
});
