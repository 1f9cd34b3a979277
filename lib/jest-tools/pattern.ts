// The entry `@x/soft-assert/pattern`. It gives the same results as @jest/pattern 30, but compiles
// each pattern only once.

import path = require('node:path');

/** The options of `toExecutor`. Relative patterns are matched against paths from `rootDir`. */
export interface TestPathPatternsExecutorOptions {
  rootDir: string;
}

/** Matches a path with an empty, `.` or `..` component, which `path.relative` would normalize. */
const NEEDS_NORMALIZING = /\/\.{0,2}(\/|$)/;

/**
 * Rewrites each `/` or `\` that separates folders to match a backslash. As in Jest, a `\` counts as
 * an escape only before a regex metacharacter. So `\.` stays, but `\d` becomes a separator and `d`.
 */
function convertSeparatorsForWindows(pattern: string): string {
  const isSeparator = (index: number): boolean =>
    pattern[index] === '\\' && !'$()*+.?[\\]^{|}'.includes(pattern[index + 1] ?? '/');
  let source = '';
  for (let index = 0; index < pattern.length; index++) {
    const char = pattern[index]!;
    const doubled = char === '\\' && isSeparator(index + 1);
    source += doubled || char === '/' || isSeparator(index) ? '\\\\' : char;
    if (doubled) index++;
  }
  return source;
}

interface CompiledPattern {
  pattern: string;
  regex: RegExp;
  isAbsolute: boolean;
}

function compile(pattern: string): CompiledPattern {
  const isWindows = path.sep === '\\';
  const anchored = pattern.replace(isWindows ? /^\.[\\/]/ : /^\.\//, '^');
  const regex = new RegExp(isWindows ? convertSeparatorsForWindows(anchored) : anchored, 'i');
  return { pattern, regex, isAbsolute: path.isAbsolute(pattern) };
}

/** Regular expressions that choose test files, in any letter case. `./` anchors one at the root. */
export class TestPathPatterns {
  constructor(readonly patterns: Array<string>) {}

  /** Whether there is any pattern. */
  isSet(): boolean {
    return this.patterns.length > 0;
  }

  /** Whether every pattern is a valid regular expression. */
  isValid(): boolean {
    try {
      return this.patterns.every((pattern) => new RegExp(pattern));
    } catch {
      return false;
    }
  }

  /** The patterns joined with `|`, for display. */
  toPretty(): string {
    return this.patterns.join('|');
  }

  /** Returns an executor, which matches paths against these patterns. */
  toExecutor(options: TestPathPatternsExecutorOptions): TestPathPatternsExecutor {
    return new TestPathPatternsExecutor(this, options);
  }

  /** The form in which Jest prints its configuration. */
  toJSON(): { patterns: Array<string>; type: 'TestPathPatterns' } {
    return { patterns: this.patterns, type: 'TestPathPatterns' };
  }
}

/** Matches paths against `TestPathPatterns`, relative to a root folder. */
export class TestPathPatternsExecutor {
  readonly #compiled: CompiledPattern[] = [];
  readonly #root: string;
  /**
   * The root with a trailing slash. Slicing it off a path is a fast substitute for `path.relative`.
   * Undefined on Windows and for a relative root, where slicing could give another result.
   */
  readonly #prefix: string | undefined;

  constructor(
    readonly patterns: TestPathPatterns,
    options: TestPathPatternsExecutorOptions,
  ) {
    this.#root = options.rootDir || '/';
    const canSlicePrefix = path.sep === '/' && path.isAbsolute(this.#root);
    this.#prefix = canSlicePrefix ? path.join(this.#root, '/') : undefined;
  }

  /** Whether there is any pattern. */
  isSet(): boolean {
    return this.patterns.isSet();
  }

  /** Whether every pattern is a valid regular expression. */
  isValid(): boolean {
    return this.patterns.isValid();
  }

  /**
   * Whether any pattern matches this absolute path, or the same path relative to the root. Returns
   * true if there are no patterns.
   */
  isMatch(absPath: string): boolean {
    const { patterns } = this.patterns;
    let relative: string | undefined;
    for (let i = 0; i < patterns.length; i++) {
      // Compile on first use, so that an invalid pattern throws only when it is reached. The
      // `patterns` array is public, so check that the pattern is still the same.
      if (this.#compiled[i]?.pattern !== patterns[i]) this.#compiled[i] = compile(patterns[i]!);
      const { regex, isAbsolute } = this.#compiled[i]!;
      if (regex.test(absPath)) return true;
      if (!isAbsolute && regex.test((relative ??= this.#relative(absPath)))) return true;
    }
    return patterns.length === 0;
  }

  /** The patterns joined with `|`, for display. */
  toPretty(): string {
    return this.patterns.toPretty();
  }

  #relative(file: string): string {
    const prefix = this.#prefix;
    return prefix !== undefined && file.startsWith(prefix) && !NEEDS_NORMALIZING.test(file)
      ? file.slice(prefix.length)
      : path.relative(this.#root, file);
  }
}
