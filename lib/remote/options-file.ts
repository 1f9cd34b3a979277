// Loads the file that `soft-assert-host --redis-options` names. It may be JSON or a module, in UTF-8
// or UTF-16. No error message quotes the file's text, which may hold a password.

import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type { RedisOptions } from 'ioredis';
import { codedError, messageOf, propertyOf } from '../errors';

const MODULE_EXTENSION = /^\.[cm]?[jt]s$/i;

/**
 * Windows PowerShell's `>` and Notepad's "Unicode" write UTF-16. JSON and modules start with an
 * ASCII character, so without a byte order mark the position of the zero byte gives the order.
 */
function encodingOf([first, second]: Buffer): 'utf8' | 'utf16le' | 'utf16be' {
  if (first === 0 || (first === 0xfe && second === 0xff)) return 'utf16be';
  return second === 0 || (first === 0xff && second === 0xfe) ? 'utf16le' : 'utf8';
}

function decode(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf8') return bytes.toString();
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (encoding === 'utf16be' ? units.swap16() : units).toString('utf16le');
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // V8's message either gives a position or quotes the text.
    const position = /in JSON at position (\d+)( \(line.*)?$/.exec(messageOf(error))?.[1];
    const line = position && ` on line ${text.slice(0, Number(position)).split('\n').length}`;
    // eslint-disable-next-line preserve-caught-error -- The cause may quote a password.
    throw new Error(
      `it has a syntax error${line ?? ''}. JSON needs double quotes, and allows no comments or trailing commas`,
    );
  }
}

/**
 * Runs a module that `import()` refuses, for its encoding or for the letter case of its extension.
 * `_compile` is what `require` calls. It also runs an ES module, on a Node that can require one.
 */
function runSource(text: string, file: string): unknown {
  const internals = Module as unknown as { _nodeModulePaths(folder: string): string[] };
  const loaded = new Module(file) as Module & { _compile(text: string, file: string): void };
  loaded.filename = file;
  loaded.paths = internals._nodeModulePaths(resolve(file, '..'));
  loaded._compile(text, file);
  const exported: unknown = loaded.exports;
  return types.isModuleNamespaceObject(exported) ? propertyOf(exported, 'default') : exported;
}

async function load(file: string, warn: (message: string) => void): Promise<unknown> {
  const bytes = readFileSync(file);
  const isUtf16 = encodingOf(bytes) !== 'utf8';
  const text = decode(bytes).replace(/^\uFEFF+/, '');
  if (text.includes('\0')) throw new Error('it is neither UTF-8 nor UTF-16. Save it as UTF-8');
  if (text.trim() === '') throw new Error('it is empty');
  // The code page cannot be guessed. The file still works if only its comments are affected.
  if (!isUtf16 && !isUtf8(bytes))
    warn(`${file} is not UTF-8, so its characters outside ASCII are misread. Save it as UTF-8`);
  const extension = extname(file);
  // JSON also comes as redis.json.txt, as a mounted secret with no extension, or through a pipe.
  const isNamedAsModule = MODULE_EXTENSION.test(extension);
  const looksLikeJson = !isNamedAsModule && text.trimStart().startsWith('{');
  if (looksLikeJson || /^\.json[c5]?$/i.test(extension)) return parseJson(text);
  const importFails = isUtf16 || extension !== extension.toLowerCase();
  if (importFails && (isNamedAsModule || !extension)) return runSource(text, resolve(file));
  return ((await import(pathToFileURL(file).href)) as { default?: unknown }).default;
}

/** Text that is not JavaScript, such as a bare password, is quoted by these two kinds of error. */
function reasonOf(error: unknown): string {
  const [name, message] = [propertyOf(error, 'name'), messageOf(error)];
  if (name === 'SyntaxError') return 'it has a syntax error';
  if (name === 'ReferenceError' && !message.includes('in ES module scope'))
    return 'it is not JSON, and as a module it uses a name that is not defined';
  return message;
}

/** Rejects with ERR_INVALID_OPTION unless the file gives an object. */
export async function readOptionsFile(
  file: string,
  warn: (message: string) => void,
): Promise<RedisOptions> {
  let reason = 'it must hold an object of options, or have one as its default export';
  try {
    const options = await load(file, warn);
    if (typeof options === 'object' && options !== null && !Array.isArray(options)) return options;
  } catch (error) {
    reason = reasonOf(error);
  }
  throw codedError('ERR_INVALID_OPTION', `Cannot load --redis-options ${file}: ${reason}`);
}
