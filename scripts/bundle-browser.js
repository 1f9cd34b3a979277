'use strict';
// lib/browser as ES modules, which need nothing of a bundler. The root must stay under 10 KB
// gzipped, so Node's parts of the core are dropped, and its own names are shortened.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');
const { minify_sync: minify } = require('terser');
const { root } = require('./run');

const ENTRIES = ['index', 'mocha', 'storybook', 'vitest'];

/** Properties that no user, runner or built-in object has. One left out here costs only bytes. */
const INTERNAL = `absorb accumulator adopt alert ambient asyncContext awaited batch begin
  candidates close closed content contexts deadline deliver drain drop end entered failRun failed
  follow forget frames getStore giveUp givenUp guess hasEnded hasPending hasRoom heir hideErrors
  hideOwnFrames hold holdLate holdSkip index instance isAlone isEmpty isMatcher isOver isOwnFrame
  isPromise isRoot isSettled isThenable json label labelled late limit listeners members merge
  nextTurn onCheckEnd open original outcome outer overflow parent peek placesOf print receive
  receiver recognises record records rememberValues replacedSoft report restored restorers running
  scope scopes seen show shown showsColour sink site storage take taking tally toCombinedError
  toError toErrors track wait warning watch whatRuns`.split(/\s+/);

/** Each file notes where it begins and ends, for lib/browser/own-frames.ts. */
const marked = (code) =>
  `let ownMarks=[Error()];(globalThis[Symbol.for("@x/soft-assert/marks")]??=[]).push(ownMarks);\n` +
  `${code}\nownMarks.push(Error());\n`;

const outdir = path.join(root, 'dist/browser');
const { outputFiles, metafile, mangleCache } = buildSync({
  absWorkingDir: root,
  entryPoints: ENTRIES.map((name) => `lib/browser/${name}.ts`),
  outdir,
  outExtension: { '.js': '.mjs' },
  write: false,
  bundle: true,
  format: 'esm',
  target: 'es2022',
  // package.json's `sideEffects` speaks of dist.
  ignoreAnnotations: true,
  dropLabels: ['ON_NODE'],
  mangleProps: new RegExp(`^(${INTERNAL.join('|')})$`),
  mangleCache: {},
  metafile: true,
  logLevel: 'warning',
});
// Copies of the package share their state only if they agree on its names.
const names = createHash('sha256').update(JSON.stringify(mangleCache)).digest('hex').slice(0, 6);

// What tsc has put there is for Node.
fs.rmSync(outdir, { recursive: true, force: true });
fs.mkdirSync(outdir);
for (const { path: file, text } of outputFiles) {
  const source = text.replace(/"@x\/soft-assert\/\d+/, `$&-${names}`);
  const options = {
    module: true,
    ecma: 2020,
    compress: { passes: 3, inline: 0, reduce_funcs: false, hoist_funs: true },
    format: { max_line_len: 200 },
  };
  // Vitest reads the parameters of an adapter's hooks from their text.
  const isRoot = path.basename(file) === 'index.mjs';
  fs.writeFileSync(file, marked(isRoot ? minify(source, options).code : source));
}

const bundled = Object.keys(metafile.inputs).flatMap(
  (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
);
const notices = [...new Set(bundled)].sort().map((folder) => {
  const read = (name) => fs.readFileSync(path.join(root, folder, name), 'utf8');
  return `${JSON.parse(read('package.json')).name}\n\n${read('LICENSE')}`;
});
fs.writeFileSync(path.join(outdir, 'THIRD-PARTY-LICENSES.txt'), notices.join('\n\n'));
