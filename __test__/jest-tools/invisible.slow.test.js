'use strict';
// What a debugger, a stack, an `import()` or a resolver sees must be the same under our runner as
// under Jest's own. A module is reused from the third file that loads it, so each suite has more.

const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const { project } = require('../support/project');
const { jest } = require('../support/runners');

const RUNNERS = ['jest-runner', '@x/soft-assert/jest-runner'];
const ONE_WORKER = ['-w1', '--workerIdleMemoryLimit=3GB'];
const VM_MODULES = { env: { NODE_OPTIONS: '--experimental-vm-modules --no-warnings' } };

/** Runs the files in the order of their names with both runners, and returns what they logged. */
async function logOfBoth(p, config, ...flags) {
  p.write(
    'order.js',
    `module.exports = class extends require('@jest/test-sequencer').default {
      sort(tests) { return [...tests].sort((a, b) => a.path.localeCompare(b.path)); }
    };`,
  );
  p.write(
    'note.js',
    `module.exports = (value) => require('fs').appendFileSync('log', JSON.stringify(value) + '\\n');`,
  );
  const outcomes = [];
  for (const runner of RUNNERS) {
    p.write('log', '');
    const all = { transform: {}, testSequencer: './order.js', runner, ...config };
    const { files } = await jest(p, all, ...flags);
    const messages = Object.entries(files).map(([name, file]) => [name, file.message]);
    outcomes.push({ log: p.logged().map(JSON.parse), messages: Object.fromEntries(messages) });
  }
  assert.deepEqual(outcomes[1], outcomes[0]);
  return outcomes[1];
}

const POSITIONS = `exports.direct = () => new Error().stack; exports.evaluated = () => [
    (0, eval)('new Error().stack'), Function('return new Error().stack')(),
    [].map.constructor('return new Error().stack')()];
  exports.sum = (a, b) => {
    const sum = a + b;
    return sum < 0 ? 0 : sum;
  };`;
const FIRST_LINES = { code: '', strict: "'use strict';\n", comment: '/* a\n */', both: '/* a */' };

const STACKS = `it('reads stacks', () => {
  const log = require('./note'), top = (stack) => stack.split('\\n').slice(0, 3);
  for (const name of ${JSON.stringify(Object.keys(FIRST_LINES))}) {
    const { direct, evaluated, sum } = require('shared/' + name);
    log([top(direct()), evaluated().map(top), String(sum)]);
  }
  // The stack of the transformer's error is cut off at its limit, so any added frame would show.
  const deep = (n) => (n ? deep(n - 1) : require('./a.txt'));
  for (const load of [() => require('shared/stray'), () => require('shared/broken'), () => deep(100)])
    try { load(); } catch (error) { log([error.stack.replace(/\\n.*node:internal.*/g, ''), globalThis.hasRun]); }
});`;

/** The session needs no flag, and connects only after the modules have been loaded. */
const DEBUGS = `it('debugs', () => {
  const log = require('./note'), session = new (require('inspector').Session)(), scripts = new Map();
  const post = (method, params) => { let result; session.post(method, params, (_, r) => (result = r)); return result; };
  const sums = ${JSON.stringify(Object.keys(FIRST_LINES))}.map((name) => require('shared/' + name).sum);
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => scripts.set(params.scriptId, params));
  session.on('Debugger.paused', ({ params: { callFrames: [{ location: { scriptId, ...at } }] } }) => {
    const { url, startLine, startColumn } = scripts.get(scriptId);
    log({ url, startLine, startColumn, ...at });
    post('Debugger.resume');
  });
  post('Debugger.enable');
  post('Debugger.setBreakpointByUrl', { urlRegex: 'shared/', lineNumber: 5 });
  for (const sum of sums) sum(1, 2);
  post('Debugger.disable');
  post('Profiler.enable');
  post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  require('shared/covered').sum(1, 2);
  const { result } = post('Profiler.takePreciseCoverage');
  log(result.findLast(({ url }) => url.endsWith('covered.js')).functions);
  session.disconnect();
});`;

const IMPORTS = {
  plain: 'import("state")',
  comment: '/*! a */import/**/("state")',
  // V8 would share equal texts among contexts, and then fail under the stock runner too.
  built: 'Function("return imp" + "ort(\'state\') //" + Math.random())()',
};

for (const [version, runners] of [[30], [29, 'older']]) {
  describe(`Jest ${version}`, { concurrency: 2 }, () => {
    for (const [name, flags] of Object.entries({
      'in a worker': ONE_WORKER,
      'in band, with vm modules': ['--runInBand', VM_MODULES],
    })) {
      test(`stacks, breakpoints and coverage are those of the stock runner ${name}`, async (t) => {
        const p = project(t, { runners });
        for (const [file, start] of Object.entries({ ...FIRST_LINES, covered: '\n' }))
          p.write(`node_modules/shared/${file}.js`, start + POSITIONS);
        p.write('node_modules/shared/stray.js', '\n}); globalThis.hasRun = true; (function () {');
        p.write('node_modules/shared/broken.js', '\nconst a = (;');
        p.write('refuse.js', `exports.process = () => { throw new Error('refused'); };`);
        p.write('a.txt', '');
        for (const i of [1, 2, 3]) p.write(`${i}.test.js`, `require('shared/covered'); ${STACKS}`);
        p.write('4.test.js', DEBUGS);
        // Jest throws this before its first `await`, when its caller is still on the stack.
        p.write('5.test.js', '/**\n * @jest-environment a\n * @jest-environment b\n */');
        p.write('6.test.js', '');
        p.write('7.test.js', 'throw { a: 1 };');
        const transform = { txt$: './refuse.js' };
        const { log, messages } = await logOfBoth(p, { transform }, ...flags);
        assert.equal(log.filter((entry) => entry.startLine === 0).length, 4);
        assert.match(log[0][1][0].join(), /eval at .*code\.js:2:/);
        assert.deepEqual(Object.values(messages).slice(0, 4), ['', '', '', '']);
        assert.match(messages['5.test.js'], /single test environment/);
        assert.match(messages['6.test.js'], /at least one test/);
        assert.match(messages['7.test.js'], /thrown: /);
      });
    }

    test("a late import() of any spelling does not reach the next file's modules", async (t) => {
      const p = project(t, { runners });
      p.write('node_modules/state/index.js', 'exports.touchedBy = [];');
      for (const [name, code] of Object.entries(IMPORTS)) {
        p.write(
          `node_modules/lazy/${name}.js`,
          `module.exports = (who) =>\n${code}.then((state) => state.default.touchedBy.push(who));`,
        );
      }
      // Test files share Node's own modules, so this list stands in for timers that are left behind.
      const body = `it('imports', async () => {
        const left = (require('os').constants.left ??= []);
        const own = ${JSON.stringify(Object.keys(IMPORTS))}.map((name) => require('lazy/' + name));
        for (const touch of left) await touch('earlier').catch(() => {});
        for (const touch of own) await touch('own');
        left.push(...own);
        require('./note')(require('state').touchedBy.join());
      });`;
      for (const i of [1, 2, 3, 4]) p.write(`${i}.test.js`, body);
      const { log } = await logOfBoth(p, {}, '--runInBand', VM_MODULES);
      assert.deepEqual(log, Array(4).fill('own,own,own'));
    });

    test('a mapped name is resolved again as often as by the stock runner', async (t) => {
      const p = project(t, { runners });
      for (const name of ['old', 'new']) p.write(`${name}.js`, `module.exports = '${name}';`);
      p.write(
        'resolver.js',
        `module.exports = (name, options) => {
          const isFirst = name === 'target' && !require('fs').readFileSync('log', 'utf8');
          if (name === 'target') return __dirname + require('path').sep + (isFirst ? 'old.js' : 'new.js');
          return options.defaultResolver(name, options);
        };`,
      );
      const body = `it('loads', () => { for (const _ of [1, 2]) { require('./note')(require('alias')); jest.resetModules(); } });`;
      for (const i of [1, 2]) p.write(`${i}.test.js`, body);
      const config = { resolver: './resolver.js', moduleNameMapper: { '^alias$': 'target' } };
      const { log } = await logOfBoth(p, config, '--runInBand');
      assert.deepEqual(log, ['old', 'new', 'new', 'new']);
    });
  });
}
