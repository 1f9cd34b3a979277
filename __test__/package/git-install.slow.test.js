'use strict';

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { npm, useBothJobs } = require('../support/install');
const { project, root } = require('../support/project');

test('a git install builds the binary, and works', async (t) => {
  const app = project(t, { linked: false });
  const git = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8' });
  const files = git(root, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split(
    '\0',
  );
  const repo = fs.mkdtempSync(path.join(path.dirname(app.dir), 'repo-'));
  t.after(() => fs.rmSync(repo, { recursive: true }));
  for (const file of files.filter((file) => file && fs.existsSync(path.join(root, file)))) {
    fs.cpSync(path.join(root, file), path.join(repo, file));
  }
  git(repo, 'init', '--quiet');
  git(repo, 'add', '.');
  git(repo, '-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-qm', 'Test');
  app.write('package.json', {});
  // The checkout's own build has compiled the dependencies.
  const env = { CARGO_TARGET_DIR: path.join(root, 'target') };
  await npm(app, ['install', `git+${pathToFileURL(repo)}`], { env });
  await useBothJobs(app);
});
