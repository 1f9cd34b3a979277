import { join } from 'node:path';
import { native } from '../native';
import { resolveOptions, type SoftenOptions } from './options';

const ADAPTER_PATH = join(__dirname, '../entries/vitest.mjs').replaceAll('\\', '/');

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
    // Before TypeScript is compiled, which drops the comments.
    enforce: 'pre',
    configResolved: (config) => void (root = config.root),
    configureVitest({ project: { config } }) {
      const isSupportedPool =
        /^(vm)?(threads|forks)$/i.test(config.pool) || config.browser?.enabled;
      if (isSupportedPool && !config.setupFiles.includes(ADAPTER_PATH))
        config.setupFiles.unshift(ADAPTER_PATH);
    },
    transform(source, id) {
      const [file = '', query = ''] = id.split('?');
      // These import a file as text or as an address, not as code.
      if (file.startsWith('\0') || /(^|&)(raw|url)\b/.test(query)) return null;
      const rules = rulesFor(file, root);
      if (!rules || !/\.[cm]?[jt]sx?$/.test(file)) return null;
      const rewritten = native().soften(source, file, rules);
      // Null says that the file is none of ours, and this that it has nothing to make soft.
      if (!rewritten) return { code: source, map: null };
      const { code, mappings } = rewritten;
      return {
        code,
        map: { version: 3, sources: [file], sourcesContent: [source], names: [], mappings },
      };
    },
  };
}

softAssert.default = softAssert;

export = softAssert;
