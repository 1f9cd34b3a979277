'use strict';
// Runs one whole build, with no cache, of the project in the working folder. Prints which farm was
// used.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');

const dir = process.cwd();

/** Passes each of rxjs's source files through one function of ./file-worker.js. */
async function eachFile(method) {
  const { Worker } = require('jest-worker');
  const farm = new Worker(require.resolve('./file-worker'), { numWorkers: 2 });
  const sources = path.join(path.dirname(require.resolve('rxjs/package.json')), 'src');
  const files = fs.readdirSync(sources, { recursive: true }).filter((it) => it.endsWith('.ts'));
  const convert = async (file, index) =>
    fs.writeFileSync(`out/${index}`, await farm[method](path.join(sources, file)));
  await Promise.all(files.map(convert));
  await farm.end();
}

const tools = {
  prettier: () => eachFile('prettier'),
  babel: () => eachFile('babel'),
  typescript: () => eachFile('typescript'),

  /** Each of lodash-es's categories is an entry, so terser gets a dozen assets with source maps. */
  async webpack() {
    const Terser = require('terser-webpack-plugin');
    const names = fs
      .readdirSync('src')
      .flatMap((file) => /^(\w+)\.default\.js$/.exec(file)?.[1] ?? []);
    const stats = await require('node:util').promisify(require('webpack'))({
      mode: 'production',
      devtool: 'source-map',
      entry: Object.fromEntries(names.map((name) => [name, `./src/${name}.js`])),
      output: { path: path.join(dir, 'out'), library: { type: 'commonjs2' } },
      optimization: { minimizer: [new Terser()] },
    });
    assert.ok(!stats.hasErrors(), stats.toString());
  },

  async metro() {
    const Metro = require('metro');
    const config = Metro.mergeConfig(await require('metro-config').getDefaultConfig(dir), {
      cacheStores: [],
      fileMapCacheDirectory: dir,
      maxWorkers: 2,
      reporter: { update() {} },
      resetCache: true,
      resolver: { useWatchman: false, nodeModulesPaths: [path.join(__dirname, 'node_modules')] },
      transformer: {
        getTransformOptions: () => ({ transform: { experimentalImportSupport: true } }),
      },
      watchFolders: [dir, path.dirname(require.resolve('metro-runtime/package.json'))],
    });
    const out = path.join(dir, 'out/bundle.js');
    await Metro.runBuild(config, { entry: 'src/lodash.js', out, minify: true, sourceMap: true });
  },
};

fs.mkdirSync('out');
tools[process.argv[2]]().then(() => {
  const isOurs = require.resolve('../..') in require.cache;
  console.log(isOurs ? 'ours' : 'jest-worker');
});
