// Matches files against the plugins' options `include` and `exclude`, for options.ts.

import { realpathSync } from 'node:fs';
import { isAbsolute, posix, relative, sep } from 'node:path';
import picomatch = require('picomatch');
import { invalid } from '../validate';

/**
 * Globs, as Jest and Vitest take them, or RegExps. Both match a file's path from the project's
 * root, except that an absolute glob matches the absolute path.
 */
export type FileFilter = string | RegExp | readonly (string | RegExp)[];

/** The two forms of one file's path, both with forward slashes. */
export interface Paths {
  absolute: string;
  /** Relative to the project's root. For a file outside the root, the leading `../` are removed. */
  fromRoot: string;
}

type Matcher = (paths: Paths) => boolean;

/**
 * Uses forward slashes and an upper-case drive letter. On Windows, that letter's case depends on
 * what started the process.
 */
const normalizePath = (path: string): string =>
  path.replaceAll('\\', '/').replace(/^[a-z]:/, (drive) => drive.toUpperCase());

/**
 * On Windows, `path.join` and `__dirname` put backslashes in a glob, where they would be escapes. A
 * backslash before a bracket is kept as an escape, except in the leading part of an absolute glob.
 */
function withForwardSlashes(glob: string): string {
  if (sep === '/') return glob;
  return glob.replace(/^([a-z]:|\\\\)[^/]*/i, normalizePath).replace(/\\(?![()[\]{}])/g, '/');
}

/** Resolves symbolic links. A path that does not exist, as of a virtual module, is kept. */
function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

const leadsInside = (path: string): boolean => !/^\.\.(\/|$)/.test(path) && !isAbsolute(path);

/**
 * Returns the path from `folder` to `file`. If the file seems to lie outside, both are resolved first,
 * because a tool may name either through a symbolic link. Vite keeps its root as it was given, and
 * gives real paths for its modules.
 */
function pathBetween(folder: string, file: string): string {
  const asGiven = normalizePath(relative(folder, file));
  if (leadsInside(asGiven)) return asGiven;
  return normalizePath(relative(realPathOf(folder), realPathOf(file)));
}

export function pathsOf(file: string, root: string): Paths {
  const fromRoot = pathBetween(root, file).replace(/^(\.\.\/)+/, '');
  return { absolute: normalizePath(file), fromRoot };
}

/** The folder with which the glob starts may be named through a link where the file is not. */
function absoluteGlobMatcher(glob: string): Matcher {
  const matches = picomatch(glob, { dot: true });
  const { base } = picomatch.scan(glob, { unescape: true });
  return ({ absolute }) => {
    if (matches(absolute)) return true;
    const fromBase = pathBetween(base, absolute);
    return leadsInside(fromBase) && matches(posix.join(base, fromBase));
  };
}

function matcherOf(pattern: string | RegExp): Matcher {
  if (typeof pattern !== 'string') {
    // The path gets a leading slash, so that `/\/__tests__\//` matches a folder in the root too.
    // A RegExp that starts with `^` may have been written for the relative or the absolute path.
    return ({ absolute, fromRoot }) =>
      [`/${fromRoot}`, ...(pattern.source.startsWith('^') ? [fromRoot, absolute] : [])].some(
        (path) => path.search(pattern) >= 0,
      );
  }
  const glob = withForwardSlashes(pattern).replace(/^(\.|<rootDir>)\//, '');
  if (isAbsolute(glob)) return absoluteGlobMatcher(glob);
  const matches = picomatch(glob, { dot: true });
  return ({ fromRoot }) => matches(fromRoot);
}

/**
 * Validates the option `name`, and returns its matcher. A glob with a leading `!` removes files
 * from those that the other patterns match or, if there are no others, from those of
 * `defaultPattern`.
 */
export function fileMatcher(
  name: string,
  filter: FileFilter | null | undefined,
  defaultPattern: RegExp,
): Matcher {
  const patterns = [filter ?? defaultPattern].flat();
  const isValid = (it: string | RegExp): boolean =>
    typeof it === 'string' ? !/^!?$/.test(it) : typeof it?.exec === 'function';
  if (!patterns.every(isValid))
    throw invalid('ERR_INVALID_OPTION', name, 'a glob, a RegExp or an array of them', filter);
  // `!(a|b)` is an extended glob, and not a negation.
  const isNegated = (it: string | RegExp): it is string =>
    typeof it === 'string' && /^!(?!\()/.test(it);
  const unwanted = patterns.filter(isNegated).map((glob) => matcherOf(glob.slice(1)));
  const wanted = patterns.filter((it) => !isNegated(it)).map(matcherOf);
  if (wanted.length === 0 && unwanted.length > 0) wanted.push(matcherOf(defaultPattern));
  return (paths) => wanted.some((it) => it(paths)) && !unwanted.some((it) => it(paths));
}
