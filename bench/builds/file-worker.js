'use strict';
// The worker module of the builds that pass each file through one tool.

const fs = require('node:fs');

const read = (file) => fs.readFileSync(file, 'utf8');

exports.prettier = (file) => require('prettier').format(read(file), { parser: 'typescript' });

exports.babel = (file) =>
  require('@babel/core').transformSync(read(file), {
    babelrc: false,
    configFile: false,
    filename: file,
    presets: [
      [require.resolve('@babel/preset-env'), { targets: 'chrome 60' }],
      require.resolve('@babel/preset-typescript'),
    ],
  }).code;

exports.typescript = (file) =>
  require('typescript').transpileModule(read(file), {
    compilerOptions: { module: 'commonjs', target: 'es2017' },
  }).outputText;
