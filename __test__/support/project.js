'use strict';
// A scratch folder in which `@x/soft-assert` and the development dependencies can be required.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { removeFolder } = require('./remove-folder');

const root = path.join(__dirname, '../..');

/** Whether this Node can run the newer versions of the test runners, in `__test__/newer`. */
const hasNewer = parseInt(process.versions.node) >= 22;

/**
 * Under `npm run cross`, the node_modules folder in a parent folder of all projects. They get no
 * links of their own then, because Wine cannot create symbolic links.
 */
const modulesAbove = process.env.TEST_PACKAGES_ABOVE && path.join(root, '../node_modules');

/**
 * Returns a child's environment, without the variables that would make the child report to this
 * test runner or change how it prints.
 */
function cleanEnv(extra) {
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(NODE_TEST_CONTEXT|FORCE_COLOR|NO_COLOR|CI|npm_(lifecycle|package)_.*)$/.test(name),
  );
  const PATH = path.dirname(process.execPath) + path.delimiter + process.env.PATH;
  return { ...Object.fromEntries(inherited), PATH, ...extra };
}

class Project {
  count = 0;

  /**
   * With `linked: false`, the project gets no node_modules, so that a test can install its own.
   * With `runners`, which is `older` or `newer`, packages in that folder of `__test__` replace the
   * top-level versions. The project's folder has spaces and an é in its name, to test the handling
   * of paths. `plainName` leaves them out, for tools that fail in such a folder.
   */
  constructor({ linked = true, runners, plainName = false } = {}) {
    const name = plainName ? 'soft-assert-' : 'soft-assert é ';
    // Only the native function expands a short name on Windows, such as RUNNER~1. Vite refuses to
    // load a path that has a tilde there.
    this.dir = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), name)));
    this.log = this.path('log');
    if (!linked || modulesAbove) return;
    fs.mkdirSync(this.path('node_modules/@x'), { recursive: true });
    fs.symlinkSync(root, this.path('node_modules/@x/soft-assert'), 'junction');
    const homes = [...(runners ? [path.join(root, '__test__', runners)] : []), root];
    for (const modules of homes.map((home) => path.join(home, 'node_modules'))) {
      for (const name of fs.readdirSync(modules)) {
        const link = this.path(`node_modules/${name}`);
        if (name.startsWith('.') || fs.existsSync(link)) continue;
        fs.symlinkSync(path.join(modules, name), link, 'junction');
      }
    }
  }

  path(name) {
    return path.join(this.dir, name);
  }

  /** Returns the path of a file in a package, such as `jest/bin/jest.js`. */
  tool(name) {
    const own = this.path(`node_modules/${name}`);
    return modulesAbove && !fs.existsSync(own) ? path.join(modulesAbove, name) : own;
  }

  write(name, text) {
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), typeof text === 'string' ? text : JSON.stringify(text));
    return this.path(name);
  }

  /** Replaces a linked package with a copy, for tests that depend on the package's real path. */
  unlink(name) {
    const home = this.path(`node_modules/${name}`);
    const source = fs.realpathSync.native(this.tool(name));
    if (!modulesAbove) fs.unlinkSync(home);
    const unshipped = /^(__test__|target|\.git)$/;
    for (const entry of fs.readdirSync(source).filter((entry) => !unshipped.test(entry))) {
      if (source === root && entry === 'node_modules') continue;
      // Without a filter, Node 22 on Windows garbles the é in the folder's name.
      fs.cpSync(path.join(source, entry), path.join(home, entry), {
        recursive: true,
        filter: () => true,
      });
    }
  }

  read(name) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  file(text, extension = '.js') {
    return this.write(`file${this.count++}${extension}`, text);
  }

  /** The lines that have been appended to `this.log`. */
  logged() {
    return fs.existsSync(this.log) ? this.read('log').split('\n').filter(Boolean) : [];
  }

  spawn(command, args, { env, ...options } = {}) {
    const child = spawn(command, args, {
      cwd: this.dir,
      env: cleanEnv(env),
      timeout: 120_000,
      ...options,
    });
    const result = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) {
      child[name]?.setEncoding('utf8').on('data', (text) => (result[name] += text));
    }
    const done = once(child, 'close').then(([status, signal]) => ({ ...result, status, signal }));
    return Object.assign(done, { child, soFar: result });
  }

  node(args, options) {
    return this.spawn(process.execPath, args, options);
  }

  /** Runs source text as a program. */
  run(text, options) {
    return this.node([this.file(text)], options);
  }

  remove() {
    removeFolder(this.dir);
  }
}

/** A project that is removed when the test `t` ends. */
function project(t, options) {
  const made = new Project(options);
  t.after(() => made.remove());
  return made;
}

async function until(condition, what = String(condition)) {
  for (const end = Date.now() + 30_000; !(await condition()); await sleep(10)) {
    if (Date.now() > end) throw new Error(`Gave up waiting for: ${what}`);
  }
}

/** Resolves with the reason for which a promise rejects. */
const rejection = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`Resolved with ${value}`)),
    (error) => error,
  );

/** Returns what a function throws. */
function thrown(fn) {
  try {
    fn();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown');
}

/**
 * The values of a project's `runners` option that this Node can run. Undefined stands for the
 * versions in the top-level package.json.
 */
const runnerSets = ['older', undefined, ...(hasNewer ? ['newer'] : [])];

module.exports = { hasNewer, runnerSets, Project, project, rejection, root, sleep, thrown, until };
