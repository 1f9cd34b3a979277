'use strict';
// An adapter throws when its runner lacks a private method that it needs. Each runner here is the
// real one, with one such method renamed.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { project } = require('../support/project');

function rename(p, name, file, part) {
  p.unlink(name);
  const path = `node_modules/${name}/${file}`;
  assert.ok(p.read(path).includes(part));
  fs.writeFileSync(p.path(path), p.read(path).replaceAll(part, `${part}2`));
}

async function assertRefused(running, pattern) {
  const { status, stdout, stderr } = await running;
  assert.notEqual(status, 0);
  assert.match(stdout + stderr, pattern);
}

test('Mocha', (t) => {
  const p = project(t);
  rename(p, 'mocha', 'lib/runner.js', 'hookDown');
  const args = [
    'node_modules/mocha/bin/mocha.js',
    '-r',
    '@x/soft-assert/mocha',
    p.file("it('a', () => {});"),
  ];
  return assertRefused(p.node(args), /mocha cannot work .* no hookDown[^]*ERR_RUNNER_UNSUPPORTED/);
});

test('cucumber', (t) => {
  const p = project(t);
  fs.unlinkSync(p.path('node_modules/@cucumber'));
  fs.cpSync(`${__dirname}/../../node_modules/@cucumber`, p.path('node_modules/@cucumber'), {
    recursive: true,
  });
  const path = 'node_modules/@cucumber/cucumber/lib/runtime/test_case_runner.js';
  p.write(path, p.read(path).replaceAll('invokeStep', 'invokeStep2'));
  return assertRefused(
    p.run("require('@x/soft-assert/cucumber')"),
    /no invokeStep[^]*ERR_RUNNER_UNSUPPORTED/,
  );
});

test('Playwright', (t) => {
  const p = project(t);
  rename(p, 'playwright', 'lib/worker/workerProcessEntry.js', '_failWithError');
  p.write(
    'a.spec.js',
    "require('@x/soft-assert/playwright'); require('playwright/test').test('a', () => {});",
  );
  return assertRefused(
    p.node(['node_modules/playwright/cli.js', 'test']),
    /playwright cannot work .* no _failWithError/,
  );
});

test('Jasmine, outside its runner', (t) =>
  assertRefused(project(t).run("require('@x/soft-assert/jasmine')"), /ERR_ADAPTER_MISPLACED/));
