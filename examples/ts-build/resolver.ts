import path from 'node:path';
import type { Config } from './config.ts';
import type { Inputs } from './inputs.ts';

/** What a worker can ask of the parent. */
export interface Host {
  /** Returns the file that an import names, or null for a package. Throws if there is none. */
  resolve(specifier: string, importer: string): string | null;
}

/** The resolver runs in the parent, so that all workers share its cache. */
export class Resolver implements Host {
  #cache = new Map<string, string>();
  #config: Config;
  #inputs: Inputs;

  constructor(config: Config, inputs: Inputs) {
    this.#config = config;
    this.#inputs = inputs;
  }

  resolve(specifier: string, importer: string): string | null {
    const [first = '', ...rest] = specifier.split('/');
    const { aliases } = this.#config;
    const alias = Object.hasOwn(aliases, first) ? aliases[first] : undefined;
    const folder = first === '.' || first === '..' ? path.join(importer, '..', first) : alias;
    if (folder === undefined) return null;

    const base = path.join(folder, ...rest);
    const file = this.#cache.get(base) ?? this.#find(base);
    if (file === undefined) throw new Error(`Cannot find a .ts file for '${specifier}'`);
    this.#cache.set(base, file);
    return file;
  }

  #find(base: string): string | undefined {
    const candidates = [`${base.replace(/\.[jt]s$/, '')}.ts`, path.join(base, 'index.ts')];
    return candidates.find((file) => this.#inputs.track(file));
  }
}
