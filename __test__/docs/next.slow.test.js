'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { snippet } = require('../support/docs');
const { npm } = require('../support/install');
const { project } = require('../support/project');
const { jest } = require('../support/runners');

test('soft by default under next/jest', async (t) => {
  const [p, installed] = [project(t), project(t, { linked: false })];
  installed.write('package.json', { dependencies: { next: '16' } });
  await npm(installed, ['install', '--ignore-scripts']);
  fs.symlinkSync(installed.tool('next'), p.path('node_modules/next'), 'junction');
  p.write('jest.config.js', snippet('docs/soft-by-default.md', 'next/jest'));
  p.write(
    'app/a.test.tsx',
    `test('plain', () => { expect('<a1>' as string).toBe(1); expect('<a2>').toBe(document.title); });`,
  );
  const env = { NEXT_TELEMETRY_DISABLED: '1' };
  const { verdicts, output } = await jest(p, {}, '--config=jest.config.js', '--no-cache', { env });
  assert.deepEqual(verdicts, { plain: 'failed a1 a2' }, output);
});
