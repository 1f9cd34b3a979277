import { relative, sep } from 'node:path';
import { TestPathPatterns } from '../pattern';
import type { Entry, Subject } from './picker';
import {
  escapeForRegex,
  type GlobalConfig,
  type Hooks,
  type PluginOptions,
  Typeahead,
} from './plugin';

interface File extends Entry {
  path: string;
  /** An index into the projects. */
  project: number;
}

const slashed = (path: string): string => path.replaceAll(sep, '/');

/** A Jest watch plugin that filters by file name, and shows the matches as you type. */
class FileNamePlugin extends Typeahead<File> {
  #projects: { config: { rootDir: string }; testPaths: string[] }[] = [];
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
        const ran = testExecError || tests.some(({ status }) => status !== 'pending');
        if (ran) this.#failures.set(testFilePath, count + Number(Boolean(testExecError)));
      }
    });
  }

  protected subject({ rootDir }: GlobalConfig): Subject<File> {
    const projects = this.#projects;
    const files = new Map<string, File>();
    projects.forEach(({ config, testPaths }, project) => {
      const root = (rootDir ?? config.rootDir) + sep;
      for (const path of testPaths) {
        const name = slashed(
          path.startsWith(root) ? path.slice(root.length) : relative(root, path),
        );
        files.set(path, { name, path, project, failures: this.#failures.get(path) ?? 0 });
      }
    });
    return {
      noun: 'file',
      entries: [...files.values()],
      matcher(pattern) {
        const patterns = new TestPathPatterns([pattern]);
        const executors = projects.map(({ config }) => patterns.toExecutor(config));
        const highlight = new RegExp(pattern.replace(/^\.\//, '^'), 'i');
        return { highlight, test: ({ path, project }) => executors[project]!.isMatch(path) };
      },
    };
  }

  protected filter(choice: { entry: File } | { pattern: string }): object {
    const pattern =
      'entry' in choice ? `^${escapeForRegex(slashed(choice.entry.path))}$` : choice.pattern;
    return { testPathPatterns: pattern ? [pattern] : [] };
  }
}

export = FileNamePlugin;
