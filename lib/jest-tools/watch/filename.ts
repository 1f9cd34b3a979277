// The entry `@x/soft-assert/watch-filename`, for Jest's `watchPlugins`.

import { relative, sep } from 'node:path';
import { TestPathPatterns } from '../pattern';
import type { Entry, Subject } from './picker';
import {
  escapeForRegex,
  type GlobalConfig,
  type Hooks,
  type PluginOptions,
  TypeaheadPlugin,
} from './plugin';

interface FileEntry extends Entry {
  path: string;
  /** The index of the file's project in `#projects`. */
  project: number;
}

const withForwardSlashes = (path: string): string => path.replaceAll(sep, '/');

/** A Jest watch plugin that filters by file name, and shows the matches as you type. */
class FileNamePlugin extends TypeaheadPlugin<FileEntry> {
  #projects: { config: { rootDir: string }; testPaths: string[] }[] = [];
  /** For each file's path, the number of failures when its tests last ran. */
  readonly #failures = new Map<string, number>();

  constructor(options: PluginOptions) {
    super(options, 'p', 'filter by a filename regex pattern');
  }

  apply(hooks: Hooks): void {
    hooks.onFileChange(({ projects }) => (this.#projects = projects));
    hooks.onTestRunComplete?.(({ testResults }) => {
      for (const { testFilePath, testExecError, testResults: tests } of testResults) {
        const failed = tests.filter(({ status }) => status === 'failed');
        const count = failed.reduce((sum, test) => sum + (test.failureMessages?.length || 1), 0);
        // Jest calls a skipped test `pending`. `testExecError` is a failure of the file as a whole.
        const ran = testExecError || tests.some(({ status }) => status !== 'pending');
        if (ran) this.#failures.set(testFilePath, count + Number(Boolean(testExecError)));
      }
    });
  }

  protected subject({ rootDir }: GlobalConfig): Subject<FileEntry> {
    const projects = this.#projects;
    const files = new Map<string, FileEntry>();
    projects.forEach(({ config, testPaths }, project) => {
      const root = (rootDir ?? config.rootDir) + sep;
      for (const path of testPaths) {
        const name = withForwardSlashes(
          path.startsWith(root) ? path.slice(root.length) : relative(root, path),
        );
        files.set(path, { name, path, project, failures: this.#failures.get(path) ?? 0 });
      }
    });
    return {
      noun: 'file',
      entries: [...files.values()],
      matcher: (typed) => {
        const pattern = this.#patternOf(typed);
        const patterns = new TestPathPatterns([pattern]);
        const executors = projects.map(({ config }) => patterns.toExecutor(config));
        const highlight = new RegExp(pattern.replace(/^\.\//, '^'), 'i');
        return { highlight, test: ({ path, project }) => executors[project]!.isMatch(path) };
      },
    };
  }

  protected filter(
    choice: { entry: FileEntry } | { pattern: string },
    config: GlobalConfig,
  ): object {
    const pattern =
      'entry' in choice
        ? `^${escapeForRegex(withForwardSlashes(choice.entry.path))}$`
        : this.#patternOf(choice.pattern);
    if (config.testPathPattern === undefined) return { testPathPatterns: pattern ? [pattern] : [] };
    // Jest 29 matches patterns only against absolute paths, so let each `^` skip a project's root.
    const roots = this.#projects.map(
      ({ config }) => `${escapeForRegex(withForwardSlashes(config.rootDir))}/`,
    );
    const anchored = pattern.replace(/^\.\//, '^');
    return {
      testPathPattern: anchored.replace(/(?<=^|[|(:])\^/g, () => `^(?:${roots.join('|')})?`),
    };
  }

  /**
   * Converts typed text to a pattern. Text that occurs in a test file's path is escaped, so that a
   * pasted path such as `src/[id]/page.test.js` matches literally.
   */
  #patternOf(typed: string): string {
    if (!/[$()*+?[\\\]^{|}]/.test(typed)) return typed;
    const [, anchor = '', text = ''] = /^(\.\/)?(.*)$/s.exec(withForwardSlashes(typed.trim()))!;
    const isPath = this.#projects.some(({ testPaths }) =>
      testPaths.some((path) => withForwardSlashes(path).includes(text)),
    );
    return isPath ? anchor + escapeForRegex(text) : typed;
  }
}

export = FileNamePlugin;
