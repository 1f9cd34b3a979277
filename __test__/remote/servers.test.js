'use strict';
// Which versions of the server are accepted. conda-forge and Debian have no Redis before 6.2, so a
// proxy changes the version that a real one gives.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { isOlder } = require('../../dist/remote/versions');
const { rejection } = require('../support/farm');
const { remote } = require('../support/remote');

/** Returns the URL of a proxy through which INFO has `line` in place of `redis_version`. */
async function withVersionLine(p, line) {
  // The line after it is dropped and spaces fill its place, so that the reply keeps its length.
  const replace = (lines) => `${line}\r\n`.padEnd(lines.length);
  const rewrite = (bytes) =>
    Buffer.from(bytes.toString('latin1').replace(/redis_version:.*\r\n.*/, replace), 'latin1');
  return (await p.servers.proxy(Infinity, rewrite)).url;
}

test('versions are compared by their numbers', () => {
  const olderThan = (other, versions) => versions.filter((version) => isOlder(version, other));
  assert.deepEqual(
    olderThan('6.2', ['5.10.14', '6.0.20', '6.1.242', '6.2.0', '6.10.0', '10.0.0', 'unstable']),
    ['5.10.14', '6.0.20', '6.1.242'],
  );
  assert.deepEqual(olderThan('5.2.5', ['5.2.4', '5.2.5-beta.1', '5.2.10', '5']), ['5.2.4', '5']);
});

remote('a Redis before 6.2 is refused by its version, on both sides', async (p) => {
  await p.servers.redis();
  const [file, url] = [p.module(), await withVersionLine(p, 'redis_version:6.0.20')];
  // The refusal must not wait for this timeout.
  const farm = p.remote(file, {}, { redis: url, connectTimeout: Infinity });
  const errors = await Promise.all([farm.start(), farm.echo()].map(rejection));
  assert.deepEqual(
    errors.map(({ code }) => code),
    ['ERR_REDIS', 'ERR_REDIS'],
  );
  for (const { message } of [...errors, await rejection(p.servers.host(file, { url }))])
    assert.match(message, /127\.0\.0\.1:\d+: it is Redis 6\.0\.20, .* needs Redis 6\.2 or later/);
  assert.equal((await p.servers.started.at(-1).exited).status, 1);
  assert.deepEqual(await p.command('keys', '*'), []);
});

remote(
  'Redis 6.2.0 is accepted, and so is a server that keeps its version to itself',
  async (p) => {
    await p.servers.redis();
    const file = p.module();
    await p.servers.host(file, { url: await withVersionLine(p, 'redis_version:6.2.0') });
    await p.command('acl', 'setuser', 'blind', 'on', '>password', '~*', '+@all', '-info');
    const { port } = p.servers;
    const blind = { port, host: '127.0.0.1', username: 'blind', password: 'password' };
    for (const redis of [
      await withVersionLine(p, 'other_version:1.0.0'),
      { ...blind, enableReadyCheck: false },
    ]) {
      assert.equal(await p.remote(file, {}, { redis }).echo(1), 1);
    }
  },
);
