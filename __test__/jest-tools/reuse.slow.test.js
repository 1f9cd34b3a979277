'use strict';
// With code reused across test files, our runner must still report what Jest's own runner reports.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { describe, test } = require('node:test');
const { project, sleep, until } = require('../support/project');
const { jest } = require('../support/runners');

const OURS = { runner: '@x/soft-assert/jest-runner' };
/**
 * A memory limit makes Jest use a worker even with `-w1`, so all files share that worker's caches.
 */
const ONE_WORKER = ['-w1', '--workerIdleMemoryLimit=3GB'];
const VM_MODULES = { env: { NODE_OPTIONS: '--experimental-vm-modules --no-warnings' } };

/**
 * The modules that every test file loads. Each is a case that caching compiled code could break.
 */
const SHARED = {
  'state.js':
    'let n = 0; exports.next = () => ++n; exports.list = []; exports.tag = ((s) => s)`a`;',
  'fails.js':
    'exports.now = () => { throw new Error("first line"); };\n  exports.later = () => {\n null.x; };',
  'bang.js': '#!/usr/bin/env node\nexports.where = () => new Error().stack.split("\\n")[1];',
  'comment.js': 'exports.ok = true; // no newline after this',
  'returns.js':
    '"use strict"; exports.args = [arguments.length, this === exports, new.target]; return; throw 1;',
  'broken.js': 'const a = 1;\nconst b = (;',
  'unbalanced.js': '}); (function () {',
  'loads.js': 'exports.load = () => import("./esm.mjs"); ',
  'hides.js': 'exports.load = () => eval("imp" + "ort(\'./esm.mjs\')");',
  'esm.mjs': 'export const made = {};',
};

const testFile = (from) => `const lib = (name) => require('${from}/' + name);
  it('has fresh modules', () => {
    expect([lib('state').next(), lib('state').list instanceof Array, globalThis.mark]).toEqual([1, true, undefined]);
    expect(Object.getPrototypeOf(lib('state').tag)).toBe(Array.prototype);
    globalThis.mark = 1;
    jest.resetModules();
    expect(lib('state').next()).toBe(1);
    jest.isolateModules(() => expect(lib('state').next()).toBe(1));
  });
  it('mocks', () => {
    jest.doMock('${from}/comment', () => ({ ok: __filename }));
    expect([lib('comment').ok, jest.requireActual('${from}/comment').ok]).toEqual([__filename, true]);
    expect(jest.createMockFromModule('${from}/state').next()).toBeUndefined();
  });
  it('is called as a module', () => expect(lib('returns').args).toMatchInlineSnapshot());
  it('has a hashbang', () => expect(lib('bang').where()).toMatchInlineSnapshot());
  it('fails on a first line', () => lib('fails').now());
  it('fails further down', () => lib('fails').later());
  it('has a syntax error', () => void lib('broken'));
  it('is unbalanced', () => void lib('unbalanced'));
  for (const name of ['loads', 'hides']) it(name + ' an import', async () => {
    const { made } = await lib(name).load();
    expect(made).toBeInstanceOf(Object);
  });`;

function writeSuite(p) {
  for (const [name, text] of Object.entries(SHARED)) {
    for (const folder of ['node_modules/shared', 'own']) p.write(`${folder}/${name}`, text);
  }
  for (const i of [1, 2, 3]) {
    p.write(`installed${i}.test.js`, testFile('shared'));
    p.write(`own${i}.test.js`, testFile('./own'));
  }
}

function outcomeOf(p, run) {
  const files = Object.entries(run.files).map(([name, { assertionResults, message }]) => [
    name,
    { tests: assertionResults.map((it) => it.status), message: message, source: p.read(name) },
  ]);
  const covered =
    fs.existsSync(p.path('coverage')) && JSON.parse(p.read('coverage/coverage-final.json'));
  return { status: run.status, files: Object.fromEntries(files), covered };
}

const COVERAGE = {
  collectCoverageFrom: ['own/{state,fails,bang}.js'],
  coverageReporters: ['json'],
};
const RUNS = {
  'in a worker': [{ transform: {} }, ONE_WORKER],
  'in band, with import()': [{ transform: {} }, ['--runInBand', VM_MODULES]],
  "with Babel's coverage": [COVERAGE, [...ONE_WORKER, '--coverage']],
  "with V8's coverage": [
    { ...COVERAGE, transform: {} },
    ['--runInBand', '--coverage', '--coverageProvider=v8'],
  ],
};

for (const [version, runners] of [[30], [29, 'older']]) {
  describe(`Jest ${version}`, () => {
    for (const [name, [config, flags]] of Object.entries(RUNS)) {
      test(`the stock runner's results, stacks and snapshots ${name}`, async (t) => {
        const p = project(t, { runners });
        const outcomes = [];
        for (const runner of [{}, OURS]) {
          writeSuite(p);
          outcomes.push(
            outcomeOf(
              p,
              await jest(p, { ...config, prettierPath: null, ...runner }, '--ci=false', ...flags),
            ),
          );
        }
        assert.deepEqual(outcomes[1], outcomes[0]);
        const { tests, message, source } = outcomes[1].files['own3.test.js'];
        assert.deepEqual(
          [...tests.slice(0, 2), ...tests.slice(4, 7)],
          ['passed', 'passed', 'failed', 'failed', 'failed'],
        );
        // Babel refuses a `new.target` outside any function.
        assert.deepEqual(tests.slice(2, 4), [config === COVERAGE ? 'failed' : 'passed', 'passed']);
        assert.equal(/`new\.target` can only be used/.test(message), config === COVERAGE);
        assert.equal(tests.at(-1), flags.includes(VM_MODULES) ? 'passed' : 'failed');
        assert.match(message + source, /fails\.js:3:\d[^]*bang\.js:2:\d/);
      });
    }

    // In the other cases, V8 shares the compiled code by itself, or it cannot be shared.
    const isNode20 = process.versions.node.startsWith('20.');
    const NODE_OPTIONS = `-r ./count.js ${isNode20 ? '' : VM_MODULES.env.NODE_OPTIONS}`;
    const skip = isNode20 && version === 29 && 'V8 shares the compiled code';

    test('a module is compiled twice, unless reuse is off', { skip }, async (t) => {
      const p = project(t, { runners });
      p.write('node_modules/shared/index.js', '');
      for (const i of [1, 2, 3])
        p.write(`${i}.test.js`, `it('loads', () => void require('shared'));`);
      p.write(
        'count.js',
        `const vm = require('vm');
        const note = (compiled, { filename } = {}) => {
          if (/shared/.test(filename) && compiled.cachedDataRejected !== false) require('fs').appendFileSync('log', 'compiled\\n');
          return compiled;
        };
        vm.compileFunction = new Proxy(vm.compileFunction, { apply: (f, _, args) => note(f(...args), args[2]) });
        vm.Script = new Proxy(vm.Script, { construct: (C, args) => note(new C(...args), args[1]) });`,
      );
      const counts = [];
      for (const [reuseCode, flags] of [
        [true, ONE_WORKER],
        [true, ['-i']],
        [false, ONE_WORKER],
        [false, ['-i']],
        [true, [...ONE_WORKER, '--detectLeaks']],
      ]) {
        p.write('log', '');
        const config = { ...OURS, transform: {}, testEnvironmentOptions: { reuseCode } };
        const { verdicts } = await jest(p, config, ...flags, { env: { NODE_OPTIONS } });
        // With vm modules, Jest 29 finds a leak in every file, under its own runner too.
        if (!flags.includes('--detectLeaks')) assert.deepEqual(verdicts, { loads: 'passed' });
        counts.push(p.logged().length);
      }
      assert.deepEqual(counts, [2, 2, 3, 3, 3]);
    });

    test('a file that a test edits is read again, even with its size kept', async (t) => {
      const p = project(t, { runners });
      p.write('node_modules/shared/index.js', 'module.exports = 0;');
      p.write('own.js', 'module.exports = 0;');
      const body = `it('edits', () => { const fs = require('fs');
        for (const file of ['shared', './own'].map((id) => require.resolve(id))) {
          fs.appendFileSync('log', require(file) + '\\n');
          if (fs.readFileSync('log').length > 4) fs.writeFileSync(file, 'module.exports = ' + (require(file) + 1) + ';');
        }
      });`;
      for (const i of [1, 2, 3, 4]) p.write(`${i}.test.js`, body);
      // Files that changed in the last three seconds are not cached.
      await sleep(3100);
      await jest(p, { ...OURS, transform: {} }, ...ONE_WORKER);
      assert.equal(p.logged().join(''), '00001122');
    });

    test('--detectLeaks finds a real leak, and none caused by our runner', async (t) => {
      const p = project(t, { runners });
      p.write('node_modules/shared/index.js', 'exports.f = () => [];');
      for (const i of [1, 2, 3])
        p.write(`${i}.test.js`, `it('is clean', () => void require('shared').f());`);
      p.write('leak.test.js', `it('leaks', () => { require('path').leak = () => globalThis; });`);
      const leaking = async (runner, flags) => {
        const { files } = await jest(p, { ...runner, transform: {} }, '--detectLeaks', ...flags);
        return Object.keys(files).filter((name) => /leaking/.test(files[name].message));
      };
      for (const flags of [ONE_WORKER, ['-i', VM_MODULES]]) {
        const stock = await leaking({}, flags);
        const onlyOurs = (found) => found.filter((name) => !stock.includes(name));
        let found = await leaking(OURS, flags);
        // A delayed garbage collection can look like a leak, so retry. A real leak shows every
        // time.
        for (let tries = 0; tries < 3 && onlyOurs(found).length > 0; tries++)
          found = await leaking(OURS, flags);
        assert.deepEqual([found.includes('leak.test.js'), onlyOurs(found)], [true, []]);
      }
    });

    test('in watch mode, an edited module is seen', async (t) => {
      const p = project(t, { runners });
      p.write('src/value.js', 'module.exports = 1;');
      for (const i of [1, 2, 3]) {
        p.write(
          `src/${i}.test.js`,
          `it('reads', () => require('fs').appendFileSync('log', require('./value') + '\\n'));`,
        );
      }
      p.write('package.json', {
        jest: { ...OURS, roots: ['src'], watchman: false, cacheDirectory: '<rootDir>/cache' },
      });
      const run = p.node(['node_modules/jest/bin/jest.js', '--watchAll', '-i']);
      try {
        await until(() => /Ran all test suites/.test(run.soFar.stderr));
        p.write('src/value.js', 'module.exports = 2;');
        await until(() => p.logged().length >= 6);
      } finally {
        // Stop Jest before the folder is removed, because Jest may still be writing to it.
        run.child.kill();
        await run;
      }
      assert.equal(p.logged().slice(0, 6).join(''), '111222');
    });

    test('a timer that a test leaves behind and a BigInt spoil no report', async (t) => {
      const p = project(t, { runners });
      p.write('helper.js', 'exports.go = () => {};');
      for (const i of [1, 2, 3]) {
        p.write(
          `${i}.test.js`,
          `it('leaves timer ${i}', () => { setTimeout(() => require('./helper').go(), 0); });`,
        );
      }
      p.write('big.test.js', `it('is big', () => expect(1n).toBe(2n));`);
      const { verdicts } = await jest(p, { ...OURS, transform: {} }, ...ONE_WORKER);
      assert.equal(Object.values(verdicts).sort().join(), 'failed,passed,passed,passed');
    });
  });
}
