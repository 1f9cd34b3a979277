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

class Servers {
  started = [];
  sockets = [];

  constructor(project) {
    this.project = project;
  }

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

  /** Starts the test's Redis, on the same port as before if it has run. `flags` gets that port. */
  async redis(flags = () => []) {
    this.port ??= await freePort();
    this.url ??= `redis://127.0.0.1:${this.port}`;
    return this.server(flags(this.port), this.port);
  }

  /** Starts another. `config` is the text of its configuration file. */
  async server(flags, port, config = '') {
    port ??= await freePort();
    const file = this.project.write(`redis-${port}/redis.conf`, config);
    const args = [file, '--bind', '127.0.0.1', '--port', `${port}`, '--dir', path.dirname(file)];
    if (!flags.includes('--sentinel')) args.push('--save', '');
    const ready = /Ready to accept|\+monitor/;
    return { ...(await this.#spawn('redis-server', [...args, ...flags], ready)), port };
  }

  host(file, { workers = 2, queue = 'q', url = this.url, args = [], env } = {}) {
    const all = [HOST, file, '--queue', queue, '--workers', `${workers}`, ...args];
    return this.#spawn(process.execPath, all, /^Serving/, { env: { REDIS_URL: url, ...env } });
  }

  /** A way to the test's Redis with limited speed. `cut()` silences the connections made so far. */
  async link(bytesPerSecond = Infinity) {
    const pairs = [];
    const server = net.createServer((near) => {
      const far = net.connect(this.port, '127.0.0.1');
      const pair = { cut: false };
      pairs.push(pair);
      this.sockets.push(near, far);
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        from
          .setNoDelay()
          .on('error', () => {})
          .on('close', () => pair.cut || to.destroy());
        from.on('data', (bytes) => {
          if (pair.cut) return;
          to.write(bytes);
          const ms = (1000 * bytes.length) / bytesPerSecond;
          if (ms >= 1) setTimeout(() => from.resume(), ms, from.pause());
        });
      }
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    const cut = () => pairs.forEach((pair) => (pair.cut = true));
    return { url: `redis://127.0.0.1:${server.address().port}`, cut };
  }

  async stop() {
    for (const socket of this.sockets) socket.destroy();
    for (const { child } of this.started) child.kill('SIGKILL');
    await Promise.all(this.started.map(({ exited }) => exited));
  }
}

module.exports = { Servers, freePort, HOST, missing };
