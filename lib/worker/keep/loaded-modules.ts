// Finds out which modules a worker has loaded, and where it has looked for them.

import { builtin } from '../../builtin';
import { importedUrls } from './imported-urls';

const { dirname, isAbsolute, join, resolve } = builtin<typeof import('node:path')>('node:path');
const { fileURLToPath } = builtin<typeof import('node:url')>('node:url');
const RELATIVE = /^\.\.?($|[\\/])/;
const INSTALLED = /[\\/]node_modules[\\/]/;

/** The parts of Node's CommonJS loader that tools have long wrapped, and so can be relied on. */
interface Loader {
  prototype: { load(file: string): void };
  _resolveFilename(request: string, parent?: { filename?: string }, ...rest: unknown[]): string;
  /** Yarn's Plug'n'Play adds this. */
  findPnpApi?(path: string): { resolveVirtual?(path: string): string | null } | null;
}

const Module = builtin<Loader>('node:module');

export class LoadedModules {
  private readonly importedUrls = importedUrls();
  /** Unlike `require.cache`, this also has the modules that threw, or were removed from there. */
  private readonly required = new Set<string>();
  /** The paths that `require` has resolved or failed to, before it added any extension. */
  private readonly requested = new Set<string>();
  private readonly reportedFiles = new Set<string>();

  constructor() {
    const { required, requested } = this;
    const { prototype, _resolveFilename: resolveFilename } = Module;
    const { load } = prototype;
    prototype.load = function (file) {
      required.add(file);
      load.call(this, file);
    };
    Module._resolveFilename = function (request, parent, ...rest) {
      const from = parent?.filename;
      // A package's own files come and go only with its package.json, which is a dependency.
      if (typeof request === 'string' && from && RELATIVE.test(request) && !INSTALLED.test(from))
        requested.add(resolve(dirname(from), request));
      else if (typeof request === 'string' && isAbsolute(request)) requested.add(request);
      return resolveFilename.call(this, request, parent, ...rest);
    };
  }

  /**
   * Returns the modules that are new since the last call. The `candidates` are the paths at which a
   * new or deleted file would change what `require` has found.
   */
  takeNew(): { files: string[]; candidates: string[] } {
    const imported = this.importedUrls().filter((url) => url.startsWith('file:'));
    const all = [
      ...this.required,
      ...Object.keys(require.cache),
      ...imported.map((url) => fileURLToPath(url)),
    ];
    const files = all.filter((file) => isAbsolute(file) && !this.reportedFiles.has(file));
    for (const file of files) this.reportedFiles.add(file);
    const candidates = [...this.requested].flatMap(candidatesFor);
    this.requested.clear();
    return { files: files.map(realFile), candidates };
  }
}

function candidatesFor(path: string): string[] {
  const extensions = Object.keys(require.extensions);
  if (extensions.some((extension) => path.endsWith(extension))) return [path];
  const withExtensions = (stem: string): string[] => extensions.map((it) => stem + it);
  return [
    path,
    ...withExtensions(path),
    join(path, 'package.json'),
    ...withExtensions(join(path, 'index')),
  ];
}

/** Yarn gives a workspace that has peer dependencies a path that does not exist on disk. */
function realFile(file: string): string {
  if (!file.includes('__virtual__')) return file;
  return Module.findPnpApi?.(file)?.resolveVirtual?.(file) ?? file;
}
