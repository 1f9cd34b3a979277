// `@x/soft-assert/vite`: the Vite plugin. The rewrite itself is in src/transform.

import { join } from 'node:path';
import { native } from '../native';
import { resolveOptions, type SoftenOptions } from './options';

const ADAPTER_PATH = join(__dirname, '../entries/vitest.mjs').replaceAll('\\', '/');

/** The part of a Vitest project's configuration that this file uses. */
interface ProjectConfig {
  setupFiles: string[];
  pool: string;
  browser?: { enabled?: boolean };
}

interface SoftAssertPlugin {
  name: string;
  enforce: 'pre';
  configResolved(config: { root: string }): void;
  configureVitest(context: { project: { config: ProjectConfig } }): void;
  transform(
    code: string,
    id: string,
  ): {
    code: string;
    map: {
      version: number;
      sources: string[];
      sourcesContent: string[];
      names: string[];
      mappings: string;
    } | null;
  } | null;
}

/** A Vite plugin that makes the checks in test files soft, and sets up the Vitest adapter. */
function softAssert(options?: SoftenOptions): SoftAssertPlugin {
  const rulesFor = resolveOptions(options);
  let root = process.cwd();
  return {
    name: 'soft-assert',
    // Run before TypeScript is compiled, which would drop the `// hard` comments.
    enforce: 'pre',
    configResolved(config) {
      root = config.root;
    },
    configureVitest({ project: { config } }) {
      // The adapter is set up only for Vitest's own pools and its browser mode, and not for a
      // custom pool, which may run its tests neither on Node nor in a browser.
      const isSupportedPool =
        /^(vm)?(threads|forks)$/i.test(config.pool) || config.browser?.enabled;
      if (isSupportedPool && !config.setupFiles.includes(ADAPTER_PATH))
        config.setupFiles.unshift(ADAPTER_PATH);
    },
    transform(source, id) {
      const [file = '', query = ''] = id.split('?');
      // Skip virtual modules, whose ids start with \0, and files imported as text or as a URL.
      if (file.startsWith('\0') || /(^|&)(raw|url)\b/.test(query)) return null;
      const rules = rulesFor(file, root);
      if (!rules || !/\.[cm]?[jt]sx?$/.test(file)) return null;
      const rewritten = native().soften(source, file, rules);
      // The file has no check to make soft, or does not parse. Its source is returned unchanged, so
      // that a caller of this hook can tell it from an excluded file, whose result is null.
      if (!rewritten) return { code: source, map: null };
      const { code, mappings } = rewritten;
      return {
        code,
        map: { version: 3, sources: [file], sourcesContent: [source], names: [], mappings },
      };
    },
  };
}

// For code that is compiled from `import softAssert from ...` to CommonJS.
softAssert.default = softAssert;

export = softAssert;
