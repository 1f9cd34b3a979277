'use strict';
// Runs examples/ts-build, and the blocks of the page about it as they are printed.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { attachDebugger } = require('../support/debugger');
const { snippet } = require('../support/docs');
const { npm, succeed } = require('../support/install');
const { project, root, until } = require('../support/project');

const stripsTypes = { skip: !process.features.typescript && 'needs type stripping' };
const MAIN = 'sample/src/main.ts';
const GREET = 'sample/src/lib/greet.ts';
const CONFIG = 'sample/ts-build.json';

/** Returns a project that is a copy of the example. */
function copyExample(t) {
  const p = project(t);
  // Without a filter, Node 22 on Windows garbles the é in the folder's name.
  fs.cpSync(path.join(root, 'examples/ts-build'), p.dir, { recursive: true, filter: () => true });
  return p;
}

/** Starts a shell line of the form `NAME=value node args # comment`, with no shell. */
function start(t, p, line) {
  const words = line.replace(/#.*/, '').trim().split(/ +/);
  const at = words.indexOf('node');
  const env = Object.fromEntries(words.slice(0, at).map((word) => word.split('=')));
  const run = p.node(words.slice(at + 1), { env });
  t.after(() => run.child.kill());
  return run;
}

const runSample = (p) => succeed(p.node(['sample/out/src/main.mjs']));

/** Replaces a file in one step, so that watch mode cannot see it half written. */
const save = (p, name, content) => fs.renameSync(p.write('saving', content), p.path(name));

const [BUILD, RUN, WATCH] = snippet('docs/writing-a-tool.md', '--watch').split('\n');

test("the example and the page's test pass strict tsc", async (t) => {
  const p = copyExample(t);
  p.write('worker.test.ts', snippet('docs/writing-a-tool.md', '// worker.test.ts'));
  await succeed(p.node([p.tool('typescript/bin/tsc')]));
});

test('the sample builds and runs', stripsTypes, async (t) => {
  const p = copyExample(t);
  for (const line of [BUILD, RUN]) {
    const { status, stdout, stderr } = await start(t, p, line);
    assert.deepEqual([status, stdout], [0, `${line.split('# ')[1]}\n`], stderr);
    assert.doesNotMatch(stderr, /\r\[/);
  }
});

test('every kind of import is built, under a progress bar', stripsTypes, async (t) => {
  const p = copyExample(t);
  p.write(
    MAIN,
    `import { format } from 'node:util';
    import type { Name } from './types';
    import { greet } from '@lib';
    export enum Mark { Bang = '!' }
    const { name } = await import('./a #1.js');
    console.log(format('%s%s', greet(name as Name), Mark.Bang));`,
  );
  p.write('sample/src/lib/index.ts', `export * from './greet.ts'; import '../lib';`);
  p.write('sample/src/a #1.ts', `export const name = 'you';`);
  const terminal = p.file('process.stderr.isTTY = true;', '.cjs');
  const { stdout, stderr } = await p.node(['--require', terminal, 'cli.ts', 'sample']);
  assert.equal(stdout, 'Compiled 4 files\n', stderr);
  assert.match(stderr, /\r\[[# ]{30}\] \d\/\d/);
  assert.ok(stderr.endsWith('\r\x1b[K'));
  assert.equal(await runSample(p), 'Hello, you!\n');
});

test('each error names its file, and the exit code is 1', stripsTypes, async (t) => {
  const p = copyExample(t);
  const fails = async (args, ...messages) => {
    const { status, stderr } = await p.node(['cli.ts', ...args]);
    assert.equal(status, 1);
    for (const message of messages) assert.match(stderr, message);
  };
  p.write(MAIN, `import './a'; import './b'; import './c';`);
  p.write('sample/src/a.ts', '\nconst = 1;');
  p.write('sample/src/b.ts', `import './gone';`);
  p.write('sample/src/c.ts', `import '../../config';`);
  await fails(
    ['sample'],
    /^src.a\.ts: line 2: Variable declaration expected/m,
    /^src.b\.ts: Cannot find a \.ts file for '\.\/gone'$/m,
    /^src.c\.ts: .*config\.ts is outside the project's folder$/m,
  );
  p.write(CONFIG, { entry: 1 });
  await fails(['sample'], /^ts-build\.json: "entry" must be a path$/m);
  await fails([], /^ts-build\.json: ENOENT/m);
  await fails(['--wach'], /Unknown option '--wach'[^]*Usage: /);
});

test('watch mode follows edits, errors and the configuration', stripsTypes, async (t) => {
  const p = copyExample(t);
  const config = JSON.parse(p.read(CONFIG));
  p.write(CONFIG, '{');
  const run = start(t, p, WATCH);
  await until(() => /ts-build\.json: .*JSON/.test(run.soFar.stderr));

  /** Makes a change, and waits until `stream` has printed `expected` after it. */
  async function after(change, stream, expected) {
    const { length } = run.soFar[stream];
    change();
    await until(() => expected.test(run.soFar[stream].slice(length)), String(expected));
  }

  await after(() => save(p, CONFIG, config), 'stdout', /Compiled 2 files/);
  await after(() => save(p, GREET, 'export const = ;'), 'stderr', /greet\.ts: line 1/);
  const edited = `/** A comment. */ export const greet = () => 'edited';`;
  await after(() => save(p, GREET, edited), 'stdout', /Compiled 1 file/);
  assert.equal(await runSample(p), 'edited\n');

  await after(() => fs.rmSync(p.path(GREET)), 'stderr', /Cannot find .*'@lib\/greet'/);
  await after(() => save(p, GREET, edited), 'stdout', /Compiled 2 files/);
  assert.match(p.read('sample/out/src/lib/greet.mjs'), /A comment/);

  await after(() => save(p, CONFIG, { ...config, aliases: [] }), 'stderr', /"aliases" must be/);
  p.write('sample/other/greet.ts', edited.replace('edited', 'other'));
  const changed = { ...config, aliases: { '@lib': 'other' }, removeComments: true };
  await after(() => save(p, CONFIG, changed), 'stdout', /Compiled 2 files/);
  assert.equal(await runSample(p), 'other\n');
  assert.doesNotMatch(p.read('sample/out/other/greet.mjs'), /A comment/);

  run.child.kill('SIGINT');
  const { status } = await run;
  // On Windows, kill() ends a process without running its listeners.
  if (process.platform !== 'win32') assert.equal(status, 0);
});

test('Test: directly, and through a farm', stripsTypes, async (t) => {
  const p = copyExample(t);
  const file = p.write('worker.test.ts', snippet('docs/writing-a-tool.md', '// worker.test.ts'));
  assert.match(await succeed(p.node(['--test-reporter=tap', file])), /^# pass 2$/m);
});

test('Debug: a worker prints, and pauses in its debugger', stripsTypes, async (t) => {
  const p = copyExample(t);
  const opening = 'export function setup(given: Config): void {';
  p.write('worker.ts', p.read('worker.ts').replace(opening, `$& console.log('here'); debugger;`));
  const run = start(t, p, snippet('docs/writing-a-tool.md', 'SOFT_ASSERT_INSPECT'));
  const address = () => run.soFar.stderr.match(/ws:\/\/(127\.0\.0\.1:\d+)\//)?.[1];
  await until(address);

  // Chrome and VS Code find the debugger of a port through this list.
  const [target] = await (await fetch(`http://${address()}/json/list`)).json();
  const { pauses, socket } = await attachDebugger(target.webSocketDebuggerUrl);
  await until(() => run.soFar.stdout.includes('Compiled 2 files'));
  socket.close();
  assert.match(await succeed(run), /^here$/m);
  assert.ok(pauses.includes('setup'), String(pauses));
});

test('Profile: the parent and the workers each write a profile', stripsTypes, async (t) => {
  const p = copyExample(t);
  const line = snippet('docs/writing-a-tool.md', '--cpu-prof');
  const run = start(t, p, `SOFT_ASSERT_MAX_WORKERS=1 ${line}`);
  await succeed(run);
  const names = fs.readdirSync(p.path('profiles'));
  const ofWorkers = names.filter((name) => name.split('.')[3] !== String(run.child.pid));
  assert.ok(ofWorkers.length < names.length);
  assert.ok(ofWorkers.some((name) => p.read(`profiles/${name}`).includes('"transpile"')));
});

test('Bundle and Ship: the packed bundle runs inside node_modules', async (t) => {
  const p = copyExample(t);
  await succeed(
    p.node([p.write('bundle.mjs', snippet('docs/writing-a-tool.md', '// bundle.mjs'))]),
  );
  p.write('package.json', snippet('docs/writing-a-tool.md', '"bin"'));
  const [{ files }] = JSON.parse(await npm(p, ['pack', '--dry-run', '--json']));
  const shipped = files.map((file) => file.path).sort();
  assert.deepEqual(shipped, ['dist/cli.js', 'dist/worker.js', 'package.json']);

  for (const name of shipped) p.write(`node_modules/ts-build/${name}`, p.read(name));
  const { bin } = JSON.parse(p.read('package.json'));
  const cli = p.path(`node_modules/ts-build/${bin['ts-build']}`);
  assert.equal(await succeed(p.node([cli], { cwd: p.path('sample') })), 'Compiled 2 files\n');
  assert.equal(await runSample(p), 'Hello, world\n');
});
