'use strict';
// Installs or unpacks Debian packages.

const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { run } = require('../run');
const { cached } = require('./cache');

const versionOf = (name) =>
  /^installed (.*)/.exec(
    spawnSync('dpkg-query', ['-Wf', '${db:Status-Status} ${Version}', name]).stdout ?? '',
  )?.[1];

function install(packages) {
  const missing = packages.filter((name) => !versionOf(name));
  if (missing.length === 0) return;
  const [command, ...apt] = [
    ...(process.getuid() === 0 ? [] : ['sudo']),
    ...['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq'],
  ];
  run(command, [...apt, 'update']);
  run(command, [...apt, 'install', '--yes', '--no-install-recommends', ...missing]);
}

function mirror() {
  const args = ['indextargets', '--format=$(REPO_URI)', 'Label: Debian'];
  const [first] = execFileSync('apt-get', args, { encoding: 'utf8' }).split('\n');
  if (!first) throw new Error('apt knows no Debian mirror. On Debian, run `apt-get update`.');
  return first;
}

/**
 * Returns a folder with the files of a Debian 13 package and its dependencies. Nothing is
 * installed.
 */
const unpacked = (name, architecture) =>
  cached(`debian-${name}-${architecture}`, (folder) => {
    const state = path.join(folder, 'apt');
    for (const part of ['lists', 'archives']) {
      fs.mkdirSync(path.join(state, part, 'partial'), { recursive: true });
    }
    const keys = 'signed-by=/usr/share/keyrings/debian-archive-keyring.gpg';
    fs.writeFileSync(path.join(state, 'sources.list'), `deb [${keys}] ${mirror()} trixie main\n`);
    fs.writeFileSync(path.join(state, 'status'), '');
    const apt = [
      `APT::Architecture=${architecture}`,
      `APT::Architectures=${architecture}`,
      `Dir::Etc::SourceList=${state}/sources.list`,
      'Dir::Etc::SourceParts=/dev/null',
      `Dir::State=${state}`,
      `Dir::State::Status=${state}/status`,
      `Dir::Cache=${state}`,
    ].flatMap((option) => ['-qq', '-o', option]);
    run('apt-get', [...apt, 'update']);
    run('apt-get', [...apt, 'install', '--download-only', '--no-install-recommends', name]);
    const cwd = path.join(state, 'archives');
    for (const file of fs.readdirSync(cwd).filter((file) => file.endsWith('.deb'))) {
      run('dpkg', ['-x', file, folder], { cwd });
    }
    fs.rmSync(state, { recursive: true });
    // Programs look for the dynamic loader in /lib, which on Debian 13 is a link to /usr/lib.
    fs.symlinkSync('usr/lib', path.join(folder, 'lib'));
  });

module.exports = { install, unpacked, versionOf };
