'use strict';
// Runs WebdriverIO on some files in a scratch project, and reads what its reporter and hooks got.

const fs = require('node:fs');
const { stripVTControlCharacters } = require('node:util');
const { Project } = require('../support/project');
const { configure } = require('./config');

/** Source text for the top of a spec file. `log` adds a line to the result's `logged`. */
const PRELUDE = `const api = require('@x/soft-assert'); const assert = require('node:assert');
  const { collect, group, hard, onFailure, passes, warn } = api; const check = api.proxy(assert);
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const bad = (tag) => void check.fail('<' + tag + '>');
  const own = (tag) => void expect.soft('<' + tag + '>').toBeNull();
  const log = (...parts) => require('node:fs').appendFileSync('log', JSON.stringify(parts) + '\\n');`;

/** Returns the tags, such as `<a1>`, in order. A tag that is shown twice is returned twice. */
const tagsIn = (text) => Array.from(text.matchAll(/<(?!anonymous)([a-z]+\d*)>/g), ([, tag]) => tag);

/**
 * @param {Record<string, string>} files The files by name. The first is the spec.
 * @param {object} options Options of WebdriverIO.
 * @param {string} source Source text of more options. It may use what `PRELUDE` defines.
 */
async function runWebdriverio(files, options = {}, source = '') {
  const project = new Project({ runners: 'webdriverio' });
  try {
    project.unlink('@x/soft-assert');
    project.write('package.json', {});
    fs.copyFileSync(`${__dirname}/../contract/fixture/webdriverio.js`, project.path('reporter.js'));
    for (const [name, text] of Object.entries(files)) project.write(name, text);
    const args = configure(
      project,
      {
        specs: Object.keys(files).slice(0, 1),
        services: ['@x/soft-assert/webdriverio'],
        ...options,
      },
      `reporters: [require('./reporter').Reporter],
        ...(() => { ${source && PRELUDE} return { ${source} }; })()`,
    );
    project.write('report', '');
    const { status, stdout, stderr } = await project.node(args, {
      env: { CONTRACT_NOTES: project.dir },
    });
    const entries = project
      .read('report')
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line))
      .map((entry) => ({ ...entry, text: stripVTControlCharacters(entry.messages.join('\n')) }));
    const tests = entries.filter(({ title }) => title);
    const byTitle = (valueOf) => Object.fromEntries(tests.map((it) => [it.title, valueOf(it)]));
    return {
      status,
      stderr,
      output: stdout + stderr,
      logged: project.logged().map((line) => JSON.parse(line)),
      texts: byTitle(({ text }) => text),
      verdicts: byTitle(({ status, text }) => [status, ...tagsIn(text)].join(' ')),
      hookTags: entries.filter(({ title }) => !title).flatMap(({ text }) => tagsIn(text)),
    };
  } finally {
    project.remove();
  }
}

module.exports = { PRELUDE, runWebdriverio, tagsIn };
