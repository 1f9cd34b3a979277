import path from 'node:path';
import { withOptions, type Worker } from '@x/soft-assert';
import type { Config } from './config.ts';
import type { Changes, Inputs } from './inputs.ts';
import { Resolver } from './resolver.ts';

export type Farm = Worker<typeof import('./worker.ts')>;

/** Builds a project with one configuration, and remembers which files are up to date. */
export class Builder {
  /** The imports of each file whose output is up to date. */
  #imports = new Map<string, string[]>();
  #config: Config;
  #inputs: Inputs;
  #resolver: Resolver;

  constructor(config: Config, inputs: Inputs) {
    this.#config = config;
    this.#inputs = inputs;
    this.#resolver = new Resolver(config, inputs);
  }

  /** Compiles every file that the entry reaches, unless it is up to date. */
  async build(farm: Farm, signal: AbortSignal): Promise<{ compiled: number; errors: string[] }> {
    const workers = withOptions(farm, { parent: this.#resolver, signal });
    const seen = new Set<string>();
    const errors: string[] = [];
    let compiled = 0;

    const visit = async (file: string): Promise<void> => {
      if (seen.has(file)) return;
      seen.add(file);
      try {
        if (!this.#inputs.track(file)) throw new Error('The file does not exist');
        if (!this.#imports.has(file)) {
          this.#imports.set(file, await workers.compile(file));
          compiled++;
        }
      } catch (error) {
        errors.push(`${path.relative(this.#config.root, file)}: ${(error as Error).message}`);
      }
      await Promise.all(this.#imports.get(file)?.map(visit) ?? []);
    };

    await visit(this.#config.entry);
    signal.throwIfAborted();
    return { compiled, errors: errors.sort() };
  }

  invalidate({ files, addedOrRemoved }: Changes): void {
    for (const file of files) this.#imports.delete(file);
    if (!addedOrRemoved) return;
    // An import in an unchanged file may now lead to another file, or to none.
    this.#imports.clear();
    this.#resolver = new Resolver(this.#config, this.#inputs);
  }
}
