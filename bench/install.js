'use strict';

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

/** Installs the packages of a benchmark that has its own. */
exports.install = (dir) => {
  if (fs.existsSync(path.join(dir, 'node_modules'))) return;
  const shell = process.platform === 'win32';
  execFileSync('npm', ['ci', '--ignore-scripts'], { cwd: dir, shell, stdio: 'ignore' });
};
