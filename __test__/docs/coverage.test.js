'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { blocksOf, pages, snippet } = require('../support/docs');
const { root } = require('../support/project');

const read = (file) => fs.readFileSync(path.join(root, file), 'utf8');
const DIAGRAM = snippet('docs/architecture.md', 'the scheduler');

test('some test takes each code block of the docs', () => {
  const sources = fs
    .readdirSync(path.join(root, '__test__'))
    .flatMap((folder) =>
      fs
        .readdirSync(path.join(root, '__test__', folder))
        .map((name) => `__test__/${folder}/${name}`),
    )
    .filter((file) => file.endsWith('.test.js'))
    .map(read);
  const calls = sources.join().matchAll(/snippet\(\s*'([^']+)',\s*'([^']+)',?\s*\)/g);
  const taken = new Set([DIAGRAM, ...Array.from(calls, ([, page, part]) => snippet(page, part))]);
  assert.deepEqual(
    pages.flatMap(blocksOf).filter((block) => !taken.has(block)),
    [],
  );
});

test('.ci/run runs the commands that no test can run inside itself', () => {
  const blocks = [
    snippet('README.md', 'npm start'),
    snippet('CONTRIBUTING.md', 'npm start'),
    snippet('docs/platforms.md', 'npm run cross'),
  ].join('');
  const lines = read('.ci/run')
    .split('\n')
    .map((line) => line.trim().replace(/^within \d+ /, ''));
  const commands = blocks
    .trim()
    .split('\n')
    .map((line) => line.replace(/ +#.*/, ''));
  assert.deepEqual(
    commands.filter((command) => !lines.includes(command)),
    [],
  );
});

test('every link in the docs leads to a file, and to a heading in it', () => {
  const anchorsOf = (page) =>
    Array.from(read(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g))
      .filter(([, file, anchor]) => {
        const target = file ? path.join(path.dirname(page), file) : page;
        return (
          !fs.existsSync(path.join(root, target)) || (anchor && !anchorsOf(target).includes(anchor))
        );
      })
      .map(([link]) => `${page}: ${link}`),
  );
  assert.deepEqual(broken, []);
});
