'use strict';
// Skips a step of the build if its inputs and outputs are unchanged since it last ran. Cargo cannot
// do that for the addon: napi's CLI sets an environment variable only for the first build, which
// makes the second build compile and link again.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('./run');

const STAMPS = path.join(root, 'node_modules/.cache/soft-assert');

function filesIn(name) {
  if (!fs.statSync(path.join(root, name)).isDirectory()) return [name];
  return fs.readdirSync(path.join(root, name)).flatMap((entry) => filesIn(`${name}/${entry}`));
}

function fingerprint({ paths, settings }) {
  const hash = createHash('sha256').update(JSON.stringify(settings ?? null));
  const files = fs
    .readdirSync(root)
    .filter((name) => paths.test(name))
    .flatMap(filesIn);
  for (const name of files.sort()) hash.update(name).update(fs.readFileSync(path.join(root, name)));
  return hash.digest('hex');
}

/**
 * Calls `build` unless the step is up to date. `step.paths` matches the top-level files and folders
 * that the step reads or writes.
 */
exports.unlessBuilt = (step, build) => {
  const stamp = path.join(STAMPS, step.name);
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === fingerprint(step)) return;
  build();
  fs.mkdirSync(STAMPS, { recursive: true });
  fs.writeFileSync(stamp, fingerprint(step));
};
