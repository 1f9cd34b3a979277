'use strict';
// Runs the runners' tests against the newest release of each runner. It works in a temporary copy
// of the built project, and changes nothing here. Arguments choose test files, as for test.js.
// With --list, it only prints the packages that it would update.

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const contractRunners = require('../__test__/contract/harness/runners');
const { root, run } = require('./run');

const TESTS = ['__test__/contract/', '__test__/runners/', 'browser/runners', 'browser/storybook'];
/** The purpose of this folder is to keep the previous versions. */
const PINNED = '__test__/older';
const NOT_COPIED = /^(node_modules|target|\.git)$/;

const dependenciesIn = (folder) =>
  Object.keys(require(path.join(root, folder, 'package.json')).devDependencies ?? {});

/** Returns `jest` for both `jest` and `@jest/globals`. Such packages are released together. */
const familyOf = (name) => name.replace(/^@|\/.*/g, '');

/**
 * Returns the packages to update in each folder. A folder of __test__ has only runners and what
 * they need. The root has other tools too, so there a package must be of a runner's family.
 */
function findRunners() {
  const folders = fs
    .readdirSync(path.join(root, '__test__'))
    .map((name) => `__test__/${name}`)
    .filter((it) => it !== PINNED && fs.existsSync(path.join(root, it, 'package.json')));
  const inFolders = folders.map((folder) => [folder, dependenciesIn(folder)]);
  const known = [
    ...Object.values(contractRunners).flatMap(({ packageName }) => packageName ?? []),
    ...inFolders.flatMap(([, names]) => names),
  ];
  const families = new Set(known.map(familyOf));
  return [['.', dependenciesIn('.').filter((it) => families.has(familyOf(it)))], ...inFolders];
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { list: { type: 'boolean', default: false } },
});
const runners = findRunners();
if (values.list) {
  for (const [folder, names] of runners) console.log(`${folder}: ${names.join(' ')}`);
  process.exit();
}
if (!fs.existsSync(path.join(root, 'dist'))) {
  console.error('The project has not been built. Run `npm run build` first.');
  process.exit(1);
}

const copy = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), 'soft-assert-newest-')));
process.on('exit', () => fs.rmSync(copy, { recursive: true, force: true }));
fs.cpSync(root, copy, {
  recursive: true,
  filter: (file) => file === root || !NOT_COPIED.test(path.basename(file)),
});

// Another tool's range of peers may exclude a runner's new major version, which must not stop this.
const env = { ...process.env, npm_config_force: 'true', npm_config_loglevel: 'error' };
const npm = (folder, ...args) =>
  run('npm', [...args, '--ignore-scripts', '--no-audit', '--no-fund'], {
    cwd: path.join(copy, folder),
    env,
    shell: process.platform === 'win32',
  });

for (const [folder, names] of runners) {
  const newest = names.map((name) => `${name}@latest`);
  npm(folder, 'install', '--package-lock-only', '--save-dev', ...newest);
  const { packages } = require(path.join(copy, folder, 'package-lock.json'));
  for (const name of names)
    console.log(`${folder}: ${name} ${packages[`node_modules/${name}`].version}`);
}
// test.js installs the other folders from their lock files.
npm('.', 'ci', '--include=dev');
const tests = positionals.length > 0 ? positionals : TESTS;
run(process.execPath, ['scripts/test.js', ...tests], { cwd: copy, env });
