'use strict';
// Starts real redis-server and host processes on loopback, for the remote tests and benchmarks.

const { spawnSync } = require('node:child_process');
const { once } = require('node:events');
const net = require('node:net');
const path = require('node:path');
const { bin } = require('../../package.json');
const { root, until } = require('./project');

/** The path of the `soft-assert-host` command. */
const HOST = path.join(root, bin['soft-assert-host']);
const isRedisMissing = Boolean(spawnSync('redis-server', ['--version']).error);

/** Returns a port that is free. Rejects if `wanted` is given and is not. */
async function freePort(wanted = 0) {
  const server = net.createServer().listen(wanted, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A Cluster node also listens on its port plus 10,000, which Redis 6.2 has no option to change. */
async function freeClusterPort() {
  for (;;) {
    const port = await freePort();
    if (await freePort(port + 10_000).catch(() => false)) return port;
  }
}

/** The processes and proxies of one test, which `stop` ends. */
class Servers {
  started = [];
  sockets = [];

  /** `user` is the `name`, `password` and ACL `rules` of a Redis user for callers and hosts. */
  constructor(project, user) {
    this.project = project;
    this.user = user;
  }

  urlOf(port) {
    const login = this.user ? `${this.user.name}:${this.user.password}@` : '';
    return `redis://${login}127.0.0.1:${port}`;
  }

  /**
   * Resolves once the process's stdout matches `ready`. Rejects with its output if it exits first.
   */
  async #spawn(command, args, ready, options) {
    const running = this.project.spawn(command, args, { timeout: 0, ...options });
    const { child, soFar } = running;
    const handle = { child, soFar, exited: running.then((result) => result) };
    this.started.push(handle);
    await until(() => ready.test(soFar.stdout) || child.exitCode !== null || child.killed);
    if (child.exitCode !== null) await handle.exited;
    if (child.exitCode !== null) throw new Error(soFar.stdout + soFar.stderr);
    return handle;
  }

  /** Starts the test's main Redis. A restart uses the same port, which `flags` receives. */
  async redis(flags = () => []) {
    this.port ??= await freePort();
    this.url ??= this.urlOf(this.port);
    return this.server(flags(this.port), this.port);
  }

  /** Starts any redis-server, such as a replica. `config` is the text of its configuration file. */
  async server(flags, port, config = '') {
    port ??= await freePort();
    const file = this.project.write(`redis-${port}/redis.conf`, config);
    const args = [file, '--bind', '127.0.0.1', '--port', `${port}`, '--dir', path.dirname(file)];
    if (!flags.includes('--sentinel')) {
      args.push('--save', '');
      if (this.user) args.push('--user', this.user.name, ...this.user.rules);
    }
    const ready = /Ready to accept|\+monitor/;
    return { ...(await this.#spawn('redis-server', [...args, ...flags], ready)), port };
  }

  /** Starts a host for the module `file`, and resolves once the host is serving. */
  host(file, { workers = 2, queue = 'q', url = this.url, args = [], env } = {}) {
    const all = [HOST, file, '--queue', queue, '--workers', `${workers}`, ...args];
    return this.#spawn(process.execPath, all, /^Serving/, { env: { REDIS_URL: url, ...env } });
  }

  /**
   * Starts a TCP proxy to the test's Redis, with limited speed. After `silence()`, the connections
   * made so far stay open but pass no data. `rewrite` may change each piece of data.
   */
  async proxy(bytesPerSecond = Infinity, rewrite = (bytes) => bytes) {
    const pairs = [];
    const server = net.createServer((client) => {
      const upstream = net.connect(this.port, '127.0.0.1');
      const pair = { isSilent: false };
      pairs.push(pair);
      this.sockets.push(client, upstream);
      for (const [from, to] of [
        [client, upstream],
        [upstream, client],
      ]) {
        from
          .setNoDelay()
          .on('error', () => {})
          .on('close', () => pair.isSilent || to.destroy());
        from.on('data', (bytes) => {
          if (pair.isSilent) return;
          to.write(rewrite(bytes));
          const ms = (1000 * bytes.length) / bytesPerSecond;
          if (ms >= 1) setTimeout(() => from.resume(), ms, from.pause());
        });
      }
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    const silence = () => pairs.forEach((pair) => (pair.isSilent = true));
    return { url: this.urlOf(server.address().port), silence };
  }

  async stop() {
    for (const socket of this.sockets) socket.destroy();
    for (const { child } of this.started) child.kill('SIGKILL');
    await Promise.all(this.started.map(({ exited }) => exited));
  }
}

module.exports = { Servers, freeClusterPort, freePort, HOST, isRedisMissing };
