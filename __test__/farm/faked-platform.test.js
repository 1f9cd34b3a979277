'use strict';
// Tests fake `process.platform` and `process.arch`, to reach their own code for other systems.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { inBoth, inProcesses, isWindows, project } = require('../support/farm');

const fake = (values) =>
  Object.entries(values)
    .map(([name, value]) => `Object.defineProperty(process, '${name}', { value: '${value}' });`)
    .join('');
const OTHER = fake({ platform: isWindows ? 'linux' : 'win32' });
const UNKNOWN = fake({ platform: 'aix', arch: 's390x' });

inBoth('a farm works when the platform is faked, in the parent or in a worker', async (p) => {
  const preloading = (text) => ({ forkOptions: { execArgv: ['--require', p.file(text)] } });
  for (const [before, after, options] of [
    [OTHER, '', {}],
    ['', UNKNOWN, {}],
    [fake({ arch: 'ia32' }), '', preloading(OTHER)],
  ]) {
    const { stdout, stderr } = await p.run(`${before} const { sync } = require('@x/soft-assert');
      ${after} const farm = ${p.construct('exports.say = (text) => (console.log(text), 1);', options)};
      farm.getStdout().pipe(process.stdout);
      farm.say('a').then(() => farm.say(sync(farm).echo('b'))).then(() => farm.end());`);
    assert.deepEqual([stdout, stderr], ['a\nb\n', '']);
  }
});

inProcesses(
  "a faked 'win32' drops none of a worker's variables, and stays faked",
  async (p) => {
    const source = 'exports.read = () => process.env.both + process.env.BOTH;';
    const { stdout } = await p.run(`Object.assign(process.env, { both: 'a', BOTH: 'b' }); ${OTHER}
    const farm = ${p.construct(source)};
    farm.read().then((read) => console.log(read, process.platform)).then(() => farm.end());`);
    assert.equal(stdout, 'ab win32\n');
  },
  { skip: isWindows && "Windows ignores the case of a variable's name" },
);

test('soft assertions keep their addon, and a missing binary is named for the real machine', async (t) => {
  const p = project(t);
  const program = `${UNKNOWN} require('@x/soft-assert').proxy(require('assert')).equal(1, 2);`;
  assert.match((await p.run(program)).stderr, /^\s*Soft assertions failed/);
  p.unlink('@x/soft-assert');
  const home = p.path('node_modules/@x/soft-assert');
  for (const name of fs.readdirSync(home).filter((it) => it.endsWith('.node'))) {
    fs.rmSync(`${home}/${name}`);
  }
  const expected = new RegExp(`binary for ${process.platform}-${process.arch}\\. Reinstall`);
  assert.match((await p.run(program)).stderr, expected);
});
