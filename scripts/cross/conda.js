'use strict';
// Downloads programs from conda-forge.

const { spawnSync } = require('node:child_process');
const { run } = require('../run');
const { cached } = require('./cache');

/** Returns the folder of a Node for Windows, which Debian does not have. */
exports.windowsNode = (major) =>
  cached(`node-win-${major}`, (folder) => {
    if (spawnSync('micromamba', ['--version']).error) {
      throw new Error('Install micromamba. It fetches Node for Windows from conda-forge.');
    }
    const from = ['--override-channels', '--channel=conda-forge', '--platform=win-64'];
    run('micromamba', ['create', '--yes', `--prefix=${folder}/env`, ...from, `nodejs=${major}`], {
      stdio: ['ignore', 'ignore', 2],
    });
  }) + '/env';
