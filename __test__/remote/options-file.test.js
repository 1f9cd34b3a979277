'use strict';
// The file of a host's `--redis-options`, as editors and shells save it.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { readOptionsFile } = require('../../dist/remote/options-file');
const { project, rejection } = require('../support/project');
const { remote } = require('../support/remote');

const OPTIONS = { port: 6380, password: 'sécret€😀' };
const JSON_TEXT = `${JSON.stringify(OPTIONS, null, 2)}\n`;

const utf16 = (text) => Buffer.from(text, 'utf16le');
const FORMS = {
  'UTF-8': (text) => text,
  'UTF-8 with a mark and CRLF': (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`,
  'UTF-16LE with a mark and CRLF': (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'UTF-16BE with a mark': (text) => utf16(`\uFEFF${text}`).swap16(),
  'UTF-16LE': (text) => utf16(text),
  'UTF-16BE': (text) => utf16(text).swap16(),
};

/** Each file gets a folder of its own, because Node caches a module by its path. */
function save(p, name, content) {
  const file = p.write(`${p.count++}/${name}`, '');
  fs.writeFileSync(file, content);
  return file;
}

async function assertReadInEveryForm(t, names, text) {
  const p = project(t);
  for (const name of names) {
    for (const [form, encode] of Object.entries(FORMS)) {
      const options = await readOptionsFile(save(p, name, encode(text)), assert.fail);
      assert.deepEqual(options, OPTIONS, `${name} as ${form}`);
    }
  }
}

test('JSON is read in every encoding, and under any name', (t) =>
  assertReadInEveryForm(t, ['r.json', 'R.JSON', 'r.Json', 'r.json.txt', 'r.conf', 'r'], JSON_TEXT));

test('a CommonJS module is read in every encoding and letter case', (t) =>
  assertReadInEveryForm(
    t,
    ['r.js', 'R.JS', 'r.cjs', 'r.Cjs', 'r'],
    `require('ioredis');\nmodule.exports = ${JSON_TEXT}`,
  ));

test(
  'an ES module is read in every encoding and letter case',
  { skip: !process.features.require_module && 'this Node cannot require an ES module' },
  (t) =>
    assertReadInEveryForm(t, ['r.mjs', 'R.MJS'], `import 'ioredis';\nexport default ${JSON_TEXT}`),
);

test('a file in a Windows code page is read with a warning', async (t) => {
  const file = save(project(t), 'r.json', Buffer.from('{ "port": 1, "name": "é" }', 'latin1'));
  const warned = [];
  assert.equal((await readOptionsFile(file, (message) => warned.push(message))).port, 1);
  assert.deepEqual(warned, [
    `${file} is not UTF-8, so its characters outside ASCII are misread. Save it as UTF-8`,
  ]);
});

test('a file that cannot be read is refused with the cause, and is not quoted', async (t) => {
  const p = project(t);
  const utf32 = Buffer.from(Uint32Array.from('{}', (sign) => sign.charCodeAt(0)).buffer);
  for (const [name, content, cause] of [
    ['r.json', '\uFEFF\r\n', /it is empty$/],
    ['r.json', '{\r\n"password": "secret",\r\n}', /error on line 3\. .* trailing commas$/],
    ['r.jsonc', '// secret\n{}', /syntax error\. .* no comments/],
    ['r.json', '[{ "password": "secret" }]', /must hold an object/],
    ['r.json', '"redis://:secret@x"', /must hold an object/],
    ['r.json', utf32, /neither UTF-8 nor UTF-16/],
    ['r.mjs', 'export const password = "secret";', /as its default export$/],
    ['r', 'secret', /a name that is not defined$/],
    ['R.JS', 'password: secret secret', /it has a syntax error$/],
  ]) {
    const error = await rejection(readOptionsFile(save(p, name, content), assert.fail));
    assert.equal(error.code, 'ERR_INVALID_OPTION');
    assert.match(error.message, cause);
    assert.doesNotMatch(inspect(error), /secret/);
  }
});

remote('a host logs in with the options that PowerShell saved', async (p) => {
  await p.servers.redis();
  await p.command(
    'acl',
    'setuser',
    'u',
    'on',
    `>${OPTIONS.password}`,
    '~*',
    'allchannels',
    '+@all',
  );
  const options = { ...OPTIONS, host: '127.0.0.1', port: p.servers.port, username: 'u' };
  const content = FORMS['UTF-16LE with a mark and CRLF'](JSON.stringify(options, null, 4));
  const file = p.module();
  await p.servers.host(file, { url: '', args: ['--redis-options', save(p, 'R.JSON', content)] });
  assert.equal(await p.remote(file).echo(1), 1);
});
