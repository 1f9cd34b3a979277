'use strict';
// Keeps in target/cross what is fetched for a target.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { root, run } = require('../run');

const home = path.join(root, 'target/cross');

/** A folder that `fill` fills the first time. One that was left half full is not used. */
function cached(name, fill) {
  const folder = path.join(home, name);
  if (fs.existsSync(folder)) return folder;
  const unfinished = `${folder}.part`;
  fs.rmSync(unfinished, { recursive: true, force: true });
  fs.mkdirSync(unfinished, { recursive: true });
  fill(unfinished);
  fs.renameSync(unfinished, folder);
  return folder;
}

/** The development dependencies, with the binaries that they have for another platform. */
function modulesFor(flags) {
  const lock = fs.readFileSync(path.join(root, 'package-lock.json'));
  const key = createHash('sha256').update(lock).update(flags.join()).digest('hex');
  const folder = cached(`modules-${key.slice(0, 12)}`, (cwd) => {
    fs.copyFileSync(path.join(root, 'package.json'), path.join(cwd, 'package.json'));
    fs.writeFileSync(path.join(cwd, 'package-lock.json'), lock);
    run('npm', ['ci', '--ignore-scripts', '--prefer-offline', '--no-audit', ...flags], { cwd });
  });
  return path.join(folder, 'node_modules');
}

module.exports = { cached, home, modulesFor };
