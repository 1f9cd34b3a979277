// The entry `@x/soft-assert/watch-testname`, for Jest's `watchPlugins`.

import type { Entry, Subject } from './picker';
import { escapeForRegex, type Hooks, type PluginOptions, TypeaheadPlugin } from './plugin';

/** A Jest watch plugin that filters by test name, and shows the matches as you type. */
class TestNamePlugin extends TypeaheadPlugin<Entry> {
  /**
   * For each file, the number of failures of each test by name. A test that a run skips keeps the
   * count from its previous run.
   */
  readonly #files = new Map<string, Map<string, number>>();

  constructor(options: PluginOptions) {
    super(options, 't', 'filter by a test name regex pattern');
  }

  apply(hooks: Hooks): void {
    hooks.onTestRunComplete(({ testResults }) => {
      for (const { testFilePath, testResults: tests } of testResults) {
        const previous = this.#files.get(testFilePath);
        const names = new Map<string, number>();
        for (const { fullName, ancestorTitles = [], title, status, failureMessages } of tests) {
          const name = fullName ?? [...ancestorTitles, title].join(' ');
          const failures = status === 'failed' ? failureMessages?.length || 1 : 0;
          // Jest calls a skipped test `pending`. Tests that share a name add up their failures.
          const skipped = status === 'pending' && !names.has(name);
          names.set(name, skipped ? (previous?.get(name) ?? 0) : (names.get(name) ?? 0) + failures);
        }
        this.#files.set(testFilePath, names);
      }
    });
    hooks.onFileChange?.(({ projects }) => {
      const present = new Set(projects.flatMap(({ testPaths }) => testPaths));
      for (const file of this.#files.keys()) if (!present.has(file)) this.#files.delete(file);
    });
  }

  protected subject(): Subject<Entry> {
    const totals = new Map<string, number>();
    for (const names of this.#files.values()) {
      for (const [name, failures] of names) totals.set(name, (totals.get(name) ?? 0) + failures);
    }
    return {
      noun: 'test',
      entries: Array.from(totals, ([name, failures]) => ({ name, failures })),
      matcher(pattern) {
        const highlight = new RegExp(pattern, 'i');
        return { highlight, test: ({ name }) => highlight.test(name) };
      },
    };
  }

  protected filter(choice: { entry: Entry } | { pattern: string }): object {
    return {
      testNamePattern:
        'entry' in choice ? `^${escapeForRegex(choice.entry.name)}$` : choice.pattern,
    };
  }
}

export = TestNamePlugin;
