// The options that the Babel plugin, the Vite plugin and the Jest transformer share, and how they
// become the rules for one file.

import type { SoftenRules } from '../../binding';
import { SOFTEN } from '../shared';
import { invalid, invalidArgument } from '../validate';
import { type FileFilter, fileMatcher, pathsOf } from './files';

/** The options of the plugins and the Jest transformer. Each list replaces its default. */
export interface SoftenOptions {
  /** The files to rewrite. Default: tests, specs, e2e-specs, stories, and those in `__tests__`. */
  include?: FileFilter | null | undefined;
  /** The files to leave alone. Default: those in `node_modules`. */
  exclude?: FileFilter | null | undefined;
  /**
   * The modules whose `expect` is rewritten. Default: Jest's, Vitest's, Playwright's, Storybook's.
   */
  libraries?: readonly string[] | null | undefined;
  /**
   * Names of your own functions that rethrow their callbacks' errors, or that define a test. Checks
   * in their callbacks may then be soft.
   */
  softInside?: readonly string[] | null | undefined;
  /** Names of functions in whose callbacks checks stay hard, even where they would be soft. */
  hardInside?: readonly string[] | null | undefined;
}

const DEFAULT_LIBRARIES = [
  '@jest/globals',
  'vitest',
  '@playwright/test',
  'storybook/test',
  '@storybook/test',
];
const TEST_FILE = /\.(test|spec|e2e-spec|stories|story)\.[^/.]+$|\/__tests__\//;
const STORY_FILE = /\.stor(y|ies)\.[^/.]+$/;

/**
 * The expression with which an inserted `catch` offers its error to a global function that adapters
 * define (in lib/soft/soften.ts). If that is missing or declines, the error is thrown again, so
 * the check stays hard.
 */
const handler = `globalThis["${SOFTEN}"]?.(softError)`;

function stringListOption(name: string, list: readonly string[]): string[] {
  if (Array.isArray(list) && list.every((item) => typeof item === 'string')) return [...list];
  throw invalid('ERR_INVALID_OPTION', name, 'an array of strings', list);
}

/**
 * Validates the options. The function that it returns gives a file's rules, or undefined if the
 * file must not be rewritten. Code without a file name is always rewritten.
 */
export function resolveOptions(
  options: SoftenOptions = {},
): (file: string | undefined, root: string) => SoftenRules | undefined {
  if (typeof options !== 'object' || options === null)
    throw invalidArgument('options', 'an object', options);
  const isIncluded = fileMatcher('include', options.include, TEST_FILE);
  const isExcluded = fileMatcher('exclude', options.exclude, /\/node_modules\//);
  const rules = {
    libraries: stringListOption('libraries', options.libraries ?? DEFAULT_LIBRARIES),
    softInside: stringListOption('softInside', options.softInside ?? []),
    hardInside: stringListOption('hardInside', options.hardInside ?? []),
    handler,
  };
  return (file, root) => {
    const paths = file && pathsOf(file, root);
    if (paths && (!isIncluded(paths) || isExcluded(paths))) return undefined;
    return { ...rules, isStory: STORY_FILE.test(file ?? '') };
  };
}
