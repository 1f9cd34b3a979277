'use strict';
// After each of a series of random edits, a run with kept workers must give what a cold run gives.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const fc = require('fast-check');
const { KEEP_WARM, withKeeping } = require('../support/kept');
const { jest } = require('../support/runners');

const SEED = 20261226;

/**
 * Returns a seeded series of edits, each of which is a file's name and its new text. `versions` lists
 * each file's texts, in which null stands for no file. Every file is edited once in each round.
 */
function randomEdits(versions, rounds) {
  const names = Object.keys(versions);
  const round = fc.tuple(
    fc.shuffledSubarray(names, { minLength: names.length }),
    fc.array(fc.nat(), { minLength: names.length, maxLength: names.length }),
  );
  const present = Object.fromEntries(names.map((name) => [name, 0]));
  return fc.sample(round, { seed: SEED, numRuns: rounds }).flatMap(([order, steps]) =>
    order.map((name, index) => {
      const { length } = versions[name];
      present[name] = (present[name] + 1 + (steps[index] % (length - 1))) % length;
      return [name, versions[name][present[name]]];
    }),
  );
}

function apply(p, [name, text]) {
  if (text === null) fs.rmSync(p.path(name), { force: true });
  else p.write(name, text);
}

/** `run` resolves with `[outcome, pid]`, and takes whether to keep workers. */
async function compare(p, versions, rounds, run, { costsNoWorker }) {
  for (const [name, [text]] of Object.entries(versions)) apply(p, [name, text]);
  let [, lastPid] = await run(true);
  const outcomes = new Set();
  for (const edit of randomEdits(versions, rounds)) {
    apply(p, edit);
    const [[kept, pid], [cold]] = [await run(true), await run(false)];
    assert.deepEqual(kept, cold, `After the edit ${JSON.stringify(edit)}`);
    if (costsNoWorker.test(edit[0]))
      assert.equal(pid, lastPid, `${edit[0]}: ${p.passedOver()}; ${p.notKept()}`);
    outcomes.add(JSON.stringify(cold));
    lastPid = pid;
  }
  assert.ok(outcomes.size > Object.keys(versions).length / 2, 'The edits have changed too little');
}

const values = (...all) => all.map((it) => it && `module.exports = ${JSON.stringify(it)};`);
const plugin = (text) =>
  `module.exports = () => ({ visitor: { StringLiteral({ node }) {
    if (node.value === 'PLACEHOLDER') Object.assign(node, { value: '${text}', extra: undefined });
  } } });`;

withKeeping(
  'a build',
  async (p) => {
    const file = p.write(
      'tool/worker.js',
      `const optional = (name) => { try { return require(name); } catch { return 'none'; } };
    const loaded = [require('./helper'), optional('./local'), optional('dep')];
    exports.pid = () => process.pid;
    exports.run = async (name) => [
      loaded,
      (await import('./esm.mjs')).default,
      require('@babel/core').transformFileSync(name).code,
    ];`,
    );
    p.write('tool/helper/index.js', values('folder')[0]);
    p.write('tool/esm.mjs', `export { default } from './esm-helper.mjs';`);
    p.write('plugins/b.js', plugin('b'));
    const versions = {
      'src/input.js': [1, 2, 3].map((n) => `f('PLACEHOLDER', ${n});`),
      'src/.babelrc': [null, { compact: true }],
      'tool/helper.js': values(null, 'a', 'b'),
      'tool/local.js': values(null, 'a', 'b'),
      'tool/esm-helper.mjs': [1, 2].map((n) => `export default ${n};`),
      'node_modules/dep/index.js': values('1.0', '2.0'),
      'plugins/a.js': [plugin('a1'), plugin('a2')],
      'babel.config.js': values(
        ...['a', 'b'].map((it) => ({ plugins: [`./plugins/${it}`] })),
        null,
      ),
    };
    const run = (keeps) =>
      p.session(file, (farm) => Promise.all([farm.run(p.path('src/input.js')), farm.pid()]), {
        keepWarm: keeps ? KEEP_WARM : 0,
      });
    await compare(p, versions, 4, run, { costsNoWorker: /^src\// });
  },
  { timeout: 600_000 },
);

withKeeping(
  'a Jest run with ts-jest and Babel',
  async (p) => {
    p.write(
      'src/cart.test.ts',
      `import { total } from './cart';
    it('adds up', () => { require('fs').writeFileSync('pid', String(process.pid)); expect(total({ price: 2 })).toBe(2); });`,
    );
    p.write(
      'src/names.test.js',
      `it('names', () => {
    require('fs').writeFileSync('pid', String(process.pid));
    expect(['PLACEHOLDER', require('./helper'), require('dep')]).toEqual([]);
  });`,
    );
    p.write('src/helper/index.js', values('folder')[0]);
    p.write('plugins/a.js', plugin('a'));
    p.write('plugins/b.js', plugin('b'));
    for (const name of ['a', 'b']) p.write(`node_modules/dep/${name}.js`, values(name)[0]);
    const cart = (body) =>
      `import type { Line } from './types'; export const total = (line: Line): number => ${body};`;
    const compilerOptions = { esModuleInterop: true, lib: ['es2020'], types: ['jest', 'node'] };
    const versions = {
      'src/types.ts': ['price: number', 'price: string', 'price: number; tax?: number'].map(
        (it) => `export interface Line { ${it} }`,
      ),
      'src/cart.ts': [
        'line.price',
        '\n\nline.price + line.tax',
        'line.price * RATE',
        '{\n\nthrow new Error(`${line}`) }',
      ].map(cart),
      'src/globals.d.ts': ['declare const RATE: number;', null, 'declare const RATE: string;'],
      'src/helper.js': values(null, 'a', 'b'),
      'node_modules/dep/package.json': [{ main: 'a.js' }, { main: 'b.js' }],
      'babel.config.js': values(...['a', 'b'].map((it) => ({ plugins: [`./plugins/${it}`] }))),
      'tsconfig.json': [false, true].map((strict) => ({
        compilerOptions: { ...compilerOptions, strict },
      })),
    };
    const run = async (keeps) => {
      const config = {
        transform: { '\\.ts$': 'ts-jest', '\\.js$': 'babel-jest' },
        transformIgnorePatterns: ['/node_modules/', '[\\\\/]dist[\\\\/]'],
      };
      const ours = [
        '--runner=@x/soft-assert/jest-runner',
        `--testEnvironmentOptions={"keepWarm":${10 * KEEP_WARM}}`,
      ];
      // Without Jest's cache on disk, each edit has its full effect in both runs.
      const { files, status } = await jest(p, config, '-w1', '--no-cache', ...(keeps ? ours : []));
      const outcome = Object.entries(files).map(([name, { message }]) => [name, message]);
      return [[status, outcome.sort()], p.read('pid')];
    };
    await compare(p, versions, 2, run, { costsNoWorker: /^(src|node_modules)\// });
  },
  { timeout: 900_000 },
);
