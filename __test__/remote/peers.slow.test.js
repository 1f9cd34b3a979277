'use strict';
// A BullMQ or ioredis that is too old, or that has changed something that the remote farm uses.
// Each case edits the real package's source as a caller's or host's process loads it.

const assert = require('node:assert/strict');
const { rejection } = require('../support/farm');
const { versions } = require('../support/install');
const { remote } = require('../support/remote');

const INSTALLED = versions('bullmq', 'ioredis');

/** Returns the environment of a process that preloads `source`. */
const preloading = (p, source) => ({
  NODE_OPTIONS: `--require ${JSON.stringify(p.file(source))}`,
});

const withVersion = (p, name, version) =>
  preloading(p, `require('${name}/package.json').version = '${version}';`);

/** In the files of the package `name`, replaces each match of `pattern` with `text`. */
const withChange = (p, name, pattern, text) =>
  preloading(
    p,
    `const { prototype } = require('node:module');
    const { _compile } = prototype;
    const home = require('node:path').dirname(require.resolve('${name}/package.json'));
    prototype._compile = function (source, file, ...rest) {
      if (file.startsWith(home)) source = source.replace(${pattern}, ${JSON.stringify(text)});
      return _compile.call(this, source, file, ...rest);
    };`,
  );

/** Makes one call in another process, and returns its value, or its error's code and message. */
async function call(p, file, env) {
  const program = `(async () => {
    const WorkerPool = require('@x/soft-assert/bullmq').bullmqPool({ redis: '${p.servers.url}', queue: 'q' });
    const farm = new (require('@x/soft-assert').Worker)(${JSON.stringify(file)}, { WorkerPool });
    return farm.echo('answered').finally(() => farm.end());
  })().then(console.log, (error) => console.log(error.code, error.message));`;
  const { stdout, stderr } = await p.run(program, { env });
  return (stdout + stderr).trim();
}

/** Returns what a host printed as it exited with code 1. */
async function refusalOfHost(p, file, env) {
  const { message } = await rejection(p.servers.host(file, { env }));
  assert.equal((await p.servers.started.at(-1).exited).status, 1);
  return message.trim();
}

const changed = (name, difference) =>
  `A farm across machines cannot use ${name} ${INSTALLED[name]}, which ${difference}. Upgrade @x/soft-assert, or install a version of ${name} that its docs/remote.md lists`;

remote('an old BullMQ or ioredis is refused, with the version found and needed', async (p) => {
  await p.servers.redis();
  const file = p.module();
  const tooOld = (side, name, found, needed) =>
    `A ${side} of a farm across machines needs ${name} ${needed} or later, and found ${name} ${found}: npm install ${name}@6`;
  for (const [name, found, needed] of [
    ['bullmq', '4.18.3', '5.0.0'],
    ['ioredis', '5.2.4', '5.2.5'],
  ]) {
    assert.equal(
      await call(p, file, withVersion(p, name, found)),
      `ERR_PEER_UNSUPPORTED ${tooOld('caller', name, found, needed)}`,
    );
  }
  for (const [name, found, needed] of [
    ['bullmq', '5.73.4', '5.73.5'],
    ['ioredis', '4.31.0', '5.2.5'],
  ]) {
    assert.equal(
      await refusalOfHost(p, file, withVersion(p, name, found)),
      `soft-assert-host: ${tooOld('host', name, found, needed)} (ERR_PEER_UNSUPPORTED)`,
    );
  }
});

remote('the oldest versions are accepted, and a host says what an upgrade gives', async (p) => {
  await p.servers.redis();
  const file = p.module();
  const hosts = {};
  for (const version of ['5.73.5', '5.81.6', '6.3.16', '6.4.0'])
    hosts[version] = await p.servers.host(file, { env: withVersion(p, 'bullmq', version) });
  assert.equal(await call(p, file, withVersion(p, 'bullmq', '5.0.0')), 'answered');
  assert.deepEqual(
    Object.values(hosts).map(
      ({ soFar }) => /With bullmq (\S+), .* Upgrade/.exec(soFar.stderr)?.[1],
    ),
    ['5.73.5', undefined, '6.3.16', undefined],
  );
});

remote('a host names what a changed BullMQ lacks, and leaves nothing in Redis', async (p) => {
  await p.servers.redis();
  const file = p.module();
  const changes = [
    [/\bcancelJob\b/g, 'abortJob', 'has no Worker.cancelJob'],
    [/\bmoveToWait\b/g, 'requeue', 'has no Job.moveToWait'],
    [/\bWaitingError\b/g, 'Requeued', 'exports no WaitingError'],
    [/processor\.length >= 3/, 'false', 'gives a processor no signal that cancelJob aborts'],
    [/processFn\(job, token/, 'processFn(job, undefined', 'gives a processor no token'],
    [/\bstalledCounter\b/g, 'stalls', 'has no Job.stalledCounter'],
    [/\bats\b/g, 'starts', "does not count a job's starts in the field ats"],
    [/\bfailedReason\b/g, 'why', "does not keep a job's error in the field failedReason"],
    [/"name", /g, '"n", ', 'does not store a job in <prefix>:<queue>:<id> with a field name'],
  ];
  for (const [pattern, text, difference] of changes) {
    assert.equal(
      await refusalOfHost(p, file, withChange(p, 'bullmq', pattern, text)),
      `soft-assert-host: ${changed('bullmq', difference)} (ERR_PEER_UNSUPPORTED)`,
    );
  }
  assert.deepEqual(await p.command('keys', '*'), []);
});

remote('a caller names what a changed BullMQ lacks', async (p) => {
  await p.servers.redis();
  const changes = [
    [/async remove\(jobId/, 'async drop(jobId', 'has no Queue.remove'],
    [
      /\$\{this\.prefix\}:/g,
      '${this.prefix}:v7:',
      'does not store a job in <prefix>:<queue>:<id> with a field name',
    ],
  ];
  for (const [pattern, text, difference] of changes) {
    assert.equal(
      await call(p, p.module(), withChange(p, 'bullmq', pattern, text)),
      `ERR_PEER_UNSUPPORTED ${changed('bullmq', difference)}`,
    );
  }
});

remote('both sides name what a changed ioredis lacks', async (p) => {
  await p.servers.redis();
  const file = p.module();
  const changes = [
    [/\bcommandQueue\b/g, 'pending', 'has no Redis.commandQueue'],
    [/\.stream\b/g, '.socket_', 'has no Redis.stream'],
    [/exports, "Redis"/, 'exports, "Client"', 'exports no Redis'],
  ];
  for (const [pattern, text, difference] of changes) {
    const env = withChange(p, 'ioredis', pattern, text);
    const message = changed('ioredis', difference);
    assert.deepEqual(await Promise.all([call(p, file, env), refusalOfHost(p, file, env)]), [
      `ERR_PEER_UNSUPPORTED ${message}`,
      `soft-assert-host: ${message} (ERR_PEER_UNSUPPORTED)`,
    ]);
  }
});
