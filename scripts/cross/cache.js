'use strict';
// Caches, in target/cross, the tools and packages that are downloaded for other platforms.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { root, run } = require('../run');

const home = path.join(root, 'target/cross');

/**
 * Returns the cache folder `name`, and calls `fill` to populate it if it does not exist. An
 * interrupted `fill` leaves no folder of that name.
 */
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

/**
 * Returns a node_modules folder with the development dependencies, for the platform that npm's
 * `flags` select.
 */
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
