// Which files the options `include` and `exclude` choose.

import { isAbsolute, relative, sep } from 'node:path';
import picomatch = require('picomatch');
import { invalid } from '../validate';

/** Globs as Jest and Vitest take them, or patterns. Both go by a file's path from the root. */
export type FileFilter = string | RegExp | readonly (string | RegExp)[];

/** Both with forward slashes. */
export interface Paths {
  absolute: string;
  /** For a file outside the root, from where the two part. */
  fromRoot: string;
}

type Matcher = (paths: Paths) => boolean;

/** A drive's letter comes in either case, depending on what started the process. */
const normalizePath = (path: string): string =>
  path.replaceAll('\\', '/').replace(/^[a-z]:/, (drive) => drive.toUpperCase());

/** On Windows, `path.join` and `__dirname` put backslashes in a glob, where they would be escapes. */
function withForwardSlashes(glob: string): string {
  if (sep === '/') return glob;
  return glob.replace(/^([a-z]:|\\\\)[^/]*/i, normalizePath).replace(/\\(?![()[\]{}])/g, '/');
}

export function pathsOf(file: string, root: string): Paths {
  return {
    absolute: normalizePath(file),
    fromRoot: normalizePath(relative(root, file)).replace(/^(\.\.\/)+/, ''),
  };
}

function matcherOf(pattern: string | RegExp): Matcher {
  if (typeof pattern !== 'string') {
    // One that is anchored may have been written for the whole path.
    return ({ absolute, fromRoot: inRoot }) =>
      [`/${inRoot}`, ...(pattern.source.startsWith('^') ? [inRoot, absolute] : [])].some(
        (path) => path.search(pattern) >= 0,
      );
  }
  const glob = withForwardSlashes(pattern).replace(/^(\.|<rootDir>)\//, '');
  const matches = picomatch(glob, { dot: true });
  return ({ absolute, fromRoot: inRoot }) => matches(isAbsolute(glob) ? absolute : inRoot);
}

/** A glob with a leading `!` takes files away from the others, or with none, from the default. */
export function fileMatcher(
  name: string,
  filter: FileFilter | undefined,
  defaultPattern: RegExp,
): Matcher {
  const patterns = [filter ?? defaultPattern].flat();
  const isValid = (it: string | RegExp): boolean =>
    typeof it === 'string' ? !/^!?$/.test(it) : typeof it?.exec === 'function';
  if (!patterns.every(isValid))
    throw invalid('ERR_INVALID_OPTION', name, 'a glob, a RegExp or an array of them', filter);
  const isNegated = (it: string | RegExp): it is string =>
    typeof it === 'string' && /^!(?!\()/.test(it);
  const unwanted = patterns.filter(isNegated).map((glob) => matcherOf(glob.slice(1)));
  const wanted = patterns.filter((it) => !isNegated(it)).map(matcherOf);
  if (wanted.length === 0 && unwanted.length > 0) wanted.push(matcherOf(defaultPattern));
  return (paths) => wanted.some((it) => it(paths)) && !unwanted.some((it) => it(paths));
}
