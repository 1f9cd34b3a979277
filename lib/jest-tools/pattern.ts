// `@x/soft-assert/pattern`: the answers of @jest/pattern 30, with each pattern compiled once.

import path = require('node:path');

/** What a path is matched from. */
export interface TestPathPatternsExecutorOptions {
  rootDir: string;
}

/** A path that `path.relative` would have to tidy. */
const NEEDS_NORMALIZING = /\/\.{0,2}(\/|$)/;

/** On Windows, makes both kinds of separator match a backslash, and leaves escapes alone. */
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

  /** Whether every pattern is a regular expression. */
  isValid(): boolean {
    try {
      return this.patterns.every((pattern) => new RegExp(pattern));
    } catch {
      return false;
    }
  }

  /** The patterns as one, for people to read. */
  toPretty(): string {
    return this.patterns.join('|');
  }

  /** Something that matches paths against these patterns. */
  toExecutor(options: TestPathPatternsExecutorOptions): TestPathPatternsExecutor {
    return new TestPathPatternsExecutor(this, options);
  }

  /** The form in which Jest prints its configuration. */
  toJSON(): { patterns: Array<string>; type: 'TestPathPatterns' } {
    return { patterns: this.patterns, type: 'TestPathPatterns' };
  }
}

/** Patterns, and the root that relative ones start from. */
export class TestPathPatternsExecutor {
  readonly #compiled: CompiledPattern[] = [];
  readonly #root: string;
  /** What a path under the root starts with, if cutting that off gives its relative path. */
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

  /** Whether every pattern is a regular expression. */
  isValid(): boolean {
    return this.patterns.isValid();
  }

  /** Whether any pattern matches this absolute path, or its path from the root. True with none. */
  isMatch(absPath: string): boolean {
    const { patterns } = this.patterns;
    let relative: string | undefined;
    for (let i = 0; i < patterns.length; i++) {
      // On first use, so that an invalid pattern throws only if it is reached.
      if (this.#compiled[i]?.pattern !== patterns[i]) this.#compiled[i] = compile(patterns[i]!);
      const { regex, isAbsolute } = this.#compiled[i]!;
      if (regex.test(absPath)) return true;
      if (!isAbsolute && regex.test((relative ??= this.#relative(absPath)))) return true;
    }
    return patterns.length === 0;
  }

  /** The patterns as one, for people to read. */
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
