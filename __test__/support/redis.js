'use strict';
// A real redis-server on loopback, and real host processes.

const { spawnSync } = require('node:child_process');
const { once } = require('node:events');
const net = require('node:net');
const path = require('node:path');
const { bin } = require('../../package.json');
const { root, until } = require('./project');

const HOST = path.join(root, bin['soft-assert-host']);
const missing = Boolean(spawnSync('redis-server', ['--version']).error);

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

class Cluster {
  started = [];

  constructor(project) {
    this.project = project;
  }

  async #spawn(command, args, ready, options) {
    const running = this.project.spawn(command, args, { timeout: 0, ...options });
    const { child, soFar } = running;
    const handle = { child, soFar, exited: running.then((result) => result) };
    this.started.push(handle);
    await until(() => ready.test(soFar.stdout) || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(soFar.stdout + soFar.stderr);
    return handle;
  }

  /** Starts Redis, on the same port as before if it has run. `flags` gets that port. */
  async redis(flags = () => []) {
    this.port ??= await freePort();
    this.url ??= `redis://127.0.0.1:${this.port}`;
    const args = [
      '--bind',
      '127.0.0.1',
      '--port',
      `${this.port}`,
      '--save',
      '',
      ...flags(this.port),
    ];
    return this.#spawn('redis-server', args, /Ready to accept/);
  }

  host(file, { workers = 2, env } = {}) {
    const args = [HOST, file, '--queue', 'q', '--workers', `${workers}`];
    return this.#spawn(process.execPath, args, /^Serving/, {
      env: { REDIS_URL: this.url, ...env },
    });
  }

  async stop() {
    for (const { child } of this.started) child.kill('SIGKILL');
    await Promise.all(this.started.map(({ exited }) => exited));
  }
}

module.exports = { Cluster, freePort, HOST, missing };
