import { relative } from 'node:path';
import { invalid } from '../validate';
import { native } from '../native';

/** A glob, matched against a file's absolute path and its path from the root, or a pattern. */
export type FileFilter = string | RegExp | readonly (string | RegExp)[];

/** The options of both plugins. Each list replaces its default. */
export interface SoftenOptions {
  /** The files to rewrite. Default: `*.test.*`, `*.spec.*` and those in `__tests__`. */
  include?: FileFilter;
  /** The files to leave alone. Default: those in `node_modules`. */
  exclude?: FileFilter;
  /** The modules whose `expect` is rewritten. Default: Jest's, Vitest's, Playwright's, Storybook's. */
  libraries?: readonly string[];
  /** The calls in whose callbacks `expect` stays hard, such as `waitFor` and `expect.poll`. */
  hardInside?: readonly string[];
}

export interface Rules {
  libraries: string[];
  hardInside: string[];
  touches(file: string, root: string): boolean;
}

const LIBRARIES = [
  '@jest/globals',
  'vitest',
  '@playwright/test',
  'storybook/test',
  '@storybook/test',
];
const RETRYING = ['waitFor', 'waitUntil', 'toPass', 'expect.poll'];
const CATCHING = ['toThrow', 'toThrowError'];
/** Vitest's own `expect.soft` throws outside a test. */
const OUTSIDE_TESTS = ['beforeAll', 'afterAll'];

function names(name: string, list: readonly string[]): string[] {
  if (Array.isArray(list) && list.every((item) => typeof item === 'string')) return [...list];
  throw invalid('ERR_INVALID_OPTION', name, 'an array of strings', list);
}

function matcher(name: string, filter: FileFilter): Rules['touches'] {
  const patterns = [filter].flat();
  if (!patterns.every((it) => typeof it === 'string' || typeof it?.exec === 'function')) {
    throw invalid('ERR_INVALID_OPTION', name, 'a glob, a RegExp or an array of them', filter);
  }
  return (file, root) => {
    const paths = [file, relative(root, file)].map((path) => path.replaceAll('\\', '/'));
    return patterns.some((pattern) =>
      typeof pattern === 'string'
        ? paths.some((path) => native().matchesGlob(pattern.replace(/^\.\//, ''), path))
        : paths[0]!.search(pattern) >= 0,
    );
  };
}

export function resolveRules(options: SoftenOptions = {}): Rules {
  const included = matcher('include', options.include ?? /\.(test|spec)\.[^/.]+$|\/__tests__\//);
  const excluded = matcher('exclude', options.exclude ?? /\/node_modules\//);
  return {
    libraries: names('libraries', options.libraries ?? LIBRARIES),
    hardInside: names(
      'hardInside',
      options.hardInside ?? [...RETRYING, ...CATCHING, ...OUTSIDE_TESTS],
    ),
    touches: (file, root) => included(file, root) && !excluded(file, root),
  };
}
