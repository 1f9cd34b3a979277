// Finds out which modules a worker has loaded, and where it has looked for them.

import { builtin, distPrefix } from '../../builtin';
import { type CachedModules, cachedModules } from './cached-modules';

const { dirname, isAbsolute, join, resolve } = builtin<typeof import('node:path')>('node:path');
const { pathToFileURL } = builtin<typeof import('node:url')>('node:url');
const RELATIVE = /^\.\.?($|[\\/])/;
const INSTALLED = /[\\/]node_modules[\\/]/;

/** The first two members are private, but tools have long wrapped them. */
interface Loader {
  prototype: { load(file: string): void };
  _resolveFilename(request: string, parent?: { filename?: string }, ...rest: unknown[]): string;
  register(url: URL, options: { data: unknown; transferList: unknown[] }): void;
  /** Yarn's Plug'n'Play adds this. */
  findPnpApi?(path: string): { resolveVirtual?(path: string): string | null } | null;
}

const Module = builtin<Loader>('node:module');

export class LoadedModules {
  private readonly cachedModules = cachedModules();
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
   * new or deleted file would change what `require` or `import` has found.
   */
  takeNew(): { files: string[]; candidates: string[] } {
    const cached = [this.cachedModules(), ...(hasHooksThread() ? [modulesOfHooksThread()] : [])];
    const all = [...this.required, ...cached.flatMap(({ files }) => files)];
    const files = all.filter((file) => isAbsolute(file) && !this.reportedFiles.has(file));
    for (const file of files) this.reportedFiles.add(file);
    const requested = new Set([...this.requested, ...cached.flatMap((it) => it.requested)]);
    const candidates = [...requested].flatMap(candidatesFor);
    this.requested.clear();
    return { files: files.map(realFile), candidates };
  }
}

/** Node 20 to 26 load this module of their own only to start the thread of `module.register`. */
function hasHooksThread(): boolean {
  const loaded = Reflect.get(process, 'moduleLoadList') as string[];
  return loaded.includes('NativeModule internal/modules/esm/hooks');
}

/**
 * Returns the modules of the thread in which Node runs the hooks of `module.register`. That function
 * is the only way into the thread, and returns when the registered module has answered.
 */
function modulesOfHooksThread(): CachedModules {
  const { MessageChannel, receiveMessageOnPort } =
    builtin<typeof import('node:worker_threads')>('node:worker_threads');
  const { port1, port2 } = new MessageChannel();
  const probe = pathToFileURL(`${distPrefix}worker/keep/hooks-thread-probe.js`);
  Module.register(probe, { data: port2, transferList: [port2] });
  const modules = receiveMessageOnPort(port1)!.message as CachedModules;
  port1.close();
  return modules;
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
