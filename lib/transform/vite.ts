import { native } from '../native';
import { resolveRules, type SoftenOptions } from './options';

interface SoftAssertPlugin {
  name: string;
  enforce: 'pre';
  configResolved(config: { root: string }): void;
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
    };
  } | null;
}

/** A Vite plugin that rewrites `expect(...)` to `expect.soft(...)` in test files. */
function softAssert(options?: SoftenOptions): SoftAssertPlugin {
  const { touches, libraries, hardInside } = resolveRules(options);
  let root = process.cwd();
  return {
    name: 'soft-assert',
    // Before TypeScript is compiled, which drops the comments.
    enforce: 'pre',
    configResolved: (config) => void (root = config.root),
    transform(source, id) {
      const [file = '', query = ''] = id.split('?');
      // These import a file as text or as an address, not as code.
      if (file.startsWith('\0') || /(^|&)(raw|url)\b/.test(query) || !touches(file, root))
        return null;
      const rewritten = native().soften(source, file, libraries, hardInside);
      if (!rewritten) return null;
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
