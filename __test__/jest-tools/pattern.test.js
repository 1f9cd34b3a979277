'use strict';
// Compares our path patterns with @jest/pattern on generated patterns and paths.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const path = require('node:path');
const { test } = require('node:test');
const fc = require('fast-check');

/** Loads a module with `system`, which is `path.posix` or `path.win32`, in place of `node:path`. */
function loadOn(system, name) {
  const file = require.resolve(name);
  const require_ = (id) =>
    /^(node:)?path$/.test(id)
      ? system
      : id === 'jest-regex-util'
        ? loadOn(system, id)
        : createRequire(file)(id);
  const module = { exports: {} };
  new Function('module', 'exports', 'require', fs.readFileSync(file, 'utf8'))(
    module,
    module.exports,
    require_,
  );
  return module.exports;
}

const joined = (parts, maxLength) =>
  fc.array(fc.constantFrom(...parts), { maxLength }).map((list) => list.join(''));

function answers({ TestPathPatterns }, patterns, rootDir, files) {
  const made = new TestPathPatterns(patterns);
  const executor = made.toExecutor({ rootDir });
  const matches = files.map((file) => {
    try {
      return executor.isMatch(file);
    } catch (error) {
      return error.name;
    }
  });
  const facts = [made, executor].map((it) => [it.isSet(), it.isValid(), it.toPretty()]);
  return { matches, facts, json: made.toJSON(), patterns: executor.patterns.patterns };
}

for (const [name, top] of [
  ['posix', '/'],
  ['win32', 'C:\\'],
]) {
  test(`every answer is that of @jest/pattern [${name}]`, () => {
    const [ours, theirs] = ['@x/soft-assert/pattern', '@jest/pattern'].map((id) =>
      loadOn(path[name], id),
    );
    const { sep } = path[name];
    const pattern = joined(
      [
        './',
        '.\\',
        '/',
        '\\',
        '\\\\',
        '\\.',
        'a',
        'B',
        'app',
        '.',
        '*',
        '^',
        '$',
        '(',
        '|',
        'C:',
        '\n',
      ],
      4,
    );
    const root = fc.constantFrom(
      '',
      top,
      `${top}app`,
      `${top}app${sep}`,
      `${top}App${sep}..${sep}a`,
      'app',
    );
    const file = joined(
      [`app${sep}`, `a${sep}`, `..${sep}`, `.${sep}`, sep, 'a', 'b', '.', 'A.b'],
      5,
    ).map((it) => top + it);
    const property = fc.property(
      fc.array(pattern, { maxLength: 2 }),
      root,
      fc.array(file, { minLength: 5 }),
      (...args) => {
        assert.deepEqual(answers(ours, ...args), answers(theirs, ...args));
      },
    );
    fc.assert(property, { seed: 8, numRuns: 10_000 });
  });
}
