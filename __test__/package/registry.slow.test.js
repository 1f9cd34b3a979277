'use strict';
// The release's own script publishes to a registry on loopback, and a user installs from there.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { after, before, describe, test } = require('node:test');
const { snippet } = require('../support/docs');
const {
  copyCheckout,
  manifest,
  npm,
  succeed,
  useBothJobs,
  versions,
} = require('../support/install');
const { Project, project, root, until } = require('../support/project');
const { freePort } = require('../support/redis');

const PLATFORMS = fs.readdirSync(path.join(root, 'npm'));
const [BINARY] = fs.readdirSync(root).filter((name) => name.endsWith('.node'));
const OWN = BINARY.split('.')[1];

describe('the published packages', () => {
  const home = new Project({ linked: false });
  let server, npmrc, origin;
  const release = () =>
    home.node(['scripts/publish.js'], {
      cwd: home.path('checkout'),
      // Whatever a package's name, nothing can go to another registry.
      env: { npm_config_userconfig: home.write('npmrc', npmrc), npm_config_registry: origin },
    });

  before(async () => {
    home.write('package.json', { dependencies: { verdaccio: '6' } });
    await npm(home, ['install', '--ignore-scripts']);
    const address = `127.0.0.1:${await freePort()}`;
    origin = `http://${address}`;
    npmrc = `@x:registry=${origin}\n//${address}/:_authToken=anybody\n`;
    home.write('config.yaml', {
      storage: './storage',
      packages: { '@x/*': { access: '$all', publish: '$all' } },
      max_body_size: '100mb',
      web: { enable: false },
    });
    server = home.node([home.tool('verdaccio/bin/verdaccio'), '-c', 'config.yaml', '-l', address], {
      timeout: 0,
    });
    await until(() =>
      fetch(`${origin}/-/ping`).then(
        ({ ok }) => ok,
        () => false,
      ),
    );

    copyCheckout(home.path('checkout'));
    fs.symlinkSync(path.join(root, 'node_modules'), home.path('checkout/node_modules'), 'junction');
    fs.cpSync(path.join(root, BINARY), home.path(`checkout/artifacts/${OWN}/${BINARY}`));
    const refusal = await release();
    assert.equal(refusal.status, 1);
    assert.match(refusal.stdout + refusal.stderr, /darwin-arm64/);
    assert.equal((await fetch(`${origin}/@x/soft-assert-${OWN}`)).status, 404);

    for (const name of PLATFORMS.filter((name) => name !== OWN)) {
      home.write(`checkout/artifacts/${name}/soft-assert.${name}.node`, 'for another platform');
    }
    await succeed(release());
  });
  after(async () => {
    server?.child.kill();
    await server;
    home.remove();
  });

  function app(t, packageJson) {
    const made = project(t, { linked: false });
    made.write('.npmrc', npmrc);
    made.write('package.json', packageJson);
    return made;
  }

  test("the README's command installs one binary, and the main package has none", async (t) => {
    const user = app(t, {});
    await npm(user, snippet('README.md', 'npm install').trim().split(' ').slice(1));
    const binaries = fs
      .readdirSync(user.path('node_modules'), { recursive: true })
      .filter((name) => name.endsWith('.node'));
    assert.deepEqual(binaries, [path.join(`${manifest.name}-${OWN}`, BINARY)]);
    const { optionalDependencies } = JSON.parse(
      user.read('node_modules/@x/soft-assert/package.json'),
    );
    assert.deepEqual(
      optionalDependencies,
      Object.fromEntries(PLATFORMS.map((name) => [`${manifest.name}-${name}`, manifest.version])),
    );
    await useBothJobs(user);
  });

  test('the documented override puts the farm under Jest', async (t) => {
    const user = app(t, {
      devDependencies: versions('jest'),
      ...JSON.parse(snippet('docs/migration.md', '"overrides"')),
    });
    await npm(user, ['install', '--ignore-scripts']);
    const { packages } = JSON.parse(user.read('package-lock.json'));
    const copies = Object.keys(packages).filter((where) => where.endsWith('/jest-worker'));
    assert.deepEqual(
      new Set(copies.map((where) => packages[where].name)),
      new Set([manifest.name]),
    );
    for (const name of 'abc') {
      user.write(
        `${name}.test.js`,
        `test('is in our worker', () => expect(process.argv[1]).toMatch(/jest-worker.dist.process-entry/));`,
      );
    }
    const { status, stderr } = await user.node([
      user.tool('jest/bin/jest.js'),
      '-w2',
      '--no-cache',
    ]);
    assert.deepEqual([status, /Tests: +3 passed/.test(stderr)], [0, true], stderr);
  });
});

test('a binary that needs too much of a machine, or does not load, is refused', async (t) => {
  const p = project(t, { linked: false });
  const check = async (text) =>
    (await p.node([path.join(root, 'scripts/check-binary.js'), p.file(text, '.node')])).stderr;
  assert.match(
    await check('\0GLIBC_2.2.5\0GLIBC_2.17\0GLIBC_2.18\0GLIBC_2.34\0'),
    /needs GLIBC_2.18, GLIBC_2.34\n/,
  );
  assert.match(await check('\0KERNEL32.dll\0VCRUNTIME140.dll\0'), /needs VCRUNTIME140.dll\n/);
  assert.match(await check('\0GLIBC_2.17\0'), /ERR_DLOPEN_FAILED/);
});
