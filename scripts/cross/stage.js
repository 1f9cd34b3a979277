'use strict';
// Makes a temporary copy of the package with another platform's binary. That binary must stay out
// of the checkout, because `npm pack` would include it.

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { root } = require('../run');

const COPIED = /^(index\..*|.*\.d\.ts|package\.json|README\.md|dist|docs|examples|__test__)$/;

/**
 * Returns `copy`, the package's folder, and `scratch`, the folder for the tests' temporary
 * projects. Wine cannot create symbolic links, so those projects find their packages in a
 * node_modules folder beside `scratch`.
 *
 * @param library The path of the library that Cargo has built for the other platform.
 * @param binary The file name that the library gets in the copy.
 * @param installed The node_modules folder whose packages the tests use.
 */
module.exports = function stage(library, binary, installed) {
  const base = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'soft-assert-cross-')));
  const [copy, scratch, modules] = ['package', 'scratch', 'node_modules'].map((name) =>
    path.join(base, name),
  );
  for (const folder of [copy, scratch, path.join(modules, '@x')]) {
    fs.mkdirSync(folder, { recursive: true });
  }
  const filter = (file) => !path.relative(root, file).includes('node_modules');
  for (const name of fs.readdirSync(root).filter((name) => COPIED.test(name))) {
    fs.cpSync(path.join(root, name), path.join(copy, name), { recursive: true, filter });
  }
  fs.copyFileSync(library, path.join(copy, binary));
  for (const name of fs.readdirSync(installed)) {
    fs.symlinkSync(path.join(installed, name), path.join(modules, name));
  }
  fs.symlinkSync(copy, path.join(modules, '@x/soft-assert'));
  return { copy, scratch, remove: () => fs.rmSync(base, { recursive: true, force: true }) };
};
