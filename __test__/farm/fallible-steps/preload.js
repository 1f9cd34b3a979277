'use strict';
// Preloaded in each worker. It logs the worker's steps, or makes one fail in the first worker that
// gets that far.

const fs = require('node:fs');
const { wrapSteps } = require('./steps');

const { folder, step, use } = JSON.parse(process.env.FAULT);
let uses = 0;

wrapSteps((name) => {
  if (step === undefined) fs.appendFileSync(`${folder}/steps`, `${name}\n`);
  if (name !== step || ++uses !== use || fs.existsSync(`${folder}/failed`)) return;
  fs.writeFileSync(`${folder}/failed`, '');
  throw new Error('injected');
});
