// Lists the modules that this thread has loaded. Node has no public list of the ES modules.
//
// A loader hook would change how modules load. The inspector's debugger lists all scripts, but takes
// a quarter of a second for a worker that has loaded TypeScript. So this file reads the loader's own
// caches. The private names that it uses exist in Node 20.19 to 26.

import { builtin } from '../../builtin';
import { hiddenValue } from './inspect';

const { fileURLToPath } = builtin<typeof import('node:url')>('node:url');
const ABSOLUTE = /^(\/|file:)/;
const RELATIVE = /^\.\.?\//;

interface ModuleJob {
  module?: { getModuleRequests?(): { specifier: string }[] };
}

interface EsmLoader {
  /** For each URL, a job for each type that it was imported as. */
  loadCache: Map<string, Record<string, ModuleJob | undefined>>;
}

/** For each importer's URL, an object whose keys are `<specifier>::<attributes>`. */
type ResolveCache = Map<string | undefined, object>;

export interface CachedModules {
  files: string[];
  /** The paths that imports have named, before Node followed links or a loader added an extension. */
  requested: string[];
}

function esmCaches(): EsmLoader & { resolveCache: ResolveCache } {
  type Internals = { getOrInitializeCascadedLoader(): EsmLoader };
  const { _preloadModules } = builtin<{ _preloadModules: unknown }>('node:module');
  const requireInternal = hiddenValue(_preloadModules, ['[[Scopes]]', '0', 'require']) as (
    id: string,
  ) => Internals;
  const loader = requireInternal('internal/modules/esm/loader').getOrInitializeCascadedLoader();
  const resolveCache = hiddenValue(loader, ['#resolveCache']) as ResolveCache;
  return { loadCache: loader.loadCache, resolveCache };
}

function pathsNamedBy(importer: string | undefined, specifiers: string[]): string[] {
  // A package's own files come and go only with its package.json, which is a dependency.
  const isOwnFile = importer?.startsWith('file:') && !importer.includes('/node_modules/');
  return specifiers
    .filter((specifier) => ABSOLUTE.test(specifier) || (isOwnFile && RELATIVE.test(specifier)))
    .map((specifier) => fileURLToPath(new URL(specifier, isOwnFile ? importer : 'file:///')));
}

function list({ loadCache, resolveCache }: ReturnType<typeof esmCaches>): CachedModules {
  const imported = Array.from(loadCache.keys()).filter((url) => url.startsWith('file:'));
  // The resolve cache has dynamic imports too, but Node does not fill it once a loader has hooks.
  const ofCache = Array.from(resolveCache, ([url, keys]) =>
    pathsNamedBy(
      url,
      Object.keys(keys).map((key) => key.replace(/::[^:]*$/, '')),
    ),
  );
  const ofSource = Array.from(loadCache, ([url, jobs]) =>
    pathsNamedBy(
      url,
      Object.values(jobs)
        .flatMap((job) => job?.module?.getModuleRequests?.() ?? [])
        .map(({ specifier }) => specifier),
    ),
  );
  return {
    files: [...Object.keys(require.cache), ...imported.map((url) => fileURLToPath(url))],
    requested: [...ofCache, ...ofSource].flat(),
  };
}

/**
 * Returns a function that lists the modules, or that throws if this Node does not allow it. Call this
 * before the user's code runs, which may watch for sessions of the inspector.
 */
export function cachedModules(): () => CachedModules {
  let caches: ReturnType<typeof esmCaches>;
  try {
    caches = esmCaches();
  } catch {
    // The function below then throws.
  }
  return () => {
    try {
      return list(caches);
    } catch (cause) {
      throw new Error(`Node ${process.version} does not list its ES modules`, { cause });
    }
  };
}
