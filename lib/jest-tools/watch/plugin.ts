// The base class of the two watch plugins, and the parts of Jest's plugin interface that they use.

import { type Choice, type Entry, Picker, type Screen, type Subject } from './picker';

export interface PluginOptions {
  stdout: Screen;
  /** The second item of the plugin's entry in `watchPlugins`. */
  config?: { key?: string; prompt?: string };
}

export interface FileResult {
  testFilePath: string;
  testExecError?: unknown;
  testResults: {
    fullName?: string;
    title: string;
    ancestorTitles?: string[];
    status?: string;
    failureMessages?: string[];
  }[];
}

export interface Hooks {
  onTestRunComplete(listener: (results: { testResults: FileResult[] }) => void): void;
  onFileChange(
    listener: (event: { projects: { config: { rootDir: string }; testPaths: string[] }[] }) => void,
  ): void;
}

export interface GlobalConfig {
  rootDir?: string;
  watchAll?: boolean;
  /** Exists only in Jest 29. Jest 30 has `testPathPatterns` instead. */
  testPathPattern?: string;
}

export function escapeForRegex(text: string): string {
  return text
    .replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
    .replaceAll('\n', '\\n')
    .replaceAll('\r', '\\r');
}

/** A Jest watch plugin that opens a `Picker` on its key, and runs the tests that the user picks. */
export abstract class TypeaheadPlugin<E extends Entry> {
  readonly #screen: Screen;
  readonly #usage: { key: string; prompt: string };
  #onKey: ((keys: string) => void) | undefined;

  constructor({ stdout, config }: PluginOptions, key: string, prompt: string) {
    this.#screen = stdout;
    this.#usage = { key: config?.key ?? key, prompt: config?.prompt ?? prompt };
  }

  /** Jest calls this once, so that the plugin can subscribe to its events. */
  abstract apply(hooks: Hooks): void;
  /** Returns the entries to pick from, and the way to match them. */
  protected abstract subject(config: GlobalConfig): Subject<E>;
  /** Returns the changes to Jest's configuration that make Jest run this choice. */
  protected abstract filter(choice: Exclude<Choice<E>, 'cancelled'>, config: GlobalConfig): object;

  getUsageInfo(): { key: string; prompt: string } {
    return this.#usage;
  }

  onKey(keys: string): void {
    this.#onKey?.(keys);
  }

  /** Rejects if the user cancels, which is how Jest knows to show its menu again. */
  run(config: GlobalConfig, updateConfigAndRun: (changes: object) => unknown): Promise<void> {
    const subject = this.subject(config);
    // Entries that failed come first. The sort is stable, so the order is otherwise kept.
    const entries = [...subject.entries].sort(
      (a, b) => Number(b.failures > 0) - Number(a.failures > 0),
    );
    const picker = new Picker(this.#screen, { ...subject, entries });
    return new Promise((resolve, reject) => {
      this.#onKey = (keys) => {
        const choice = picker.handleKeys(keys);
        if (choice === undefined) return;
        this.#onKey = undefined;
        if (choice === 'cancelled') return reject();
        updateConfigAndRun({
          mode: config.watchAll ? 'watchAll' : 'watch',
          ...this.filter(choice, config),
        });
        resolve();
      };
    });
  }
}
