// `@x/soft-assert/jest-transform`: makes checks soft, and then runs another Jest transformer.

import { createHash } from 'node:crypto';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { codedError, messageOf, propertyOf } from '../errors';
import { native } from '../native';
import { SOFTEN } from '../shared';
import { invalid } from '../validate';
import { resolveOptions, type SoftenOptions } from './options';
import { type TransformerOutput, remapToSource } from './source-map';

/** The options of the transformer. */
interface JestTransformOptions extends SoftenOptions {
  /**
   * The transformer to run afterwards, as Jest's `transform` names one. Default: `'babel-jest'`.
   */
  transformer?: string | readonly [name: string, options?: unknown] | undefined;
}

/** The part of Jest's `TransformOptions` that this file uses. */
interface FileOptions {
  config: { rootDir: string };
  configString: string;
  instrument: boolean;
  supportsStaticESM: boolean;
  transformerConfig?: unknown;
}

type TransformerMethod<Result> = (source: string, file: string, options: FileOptions) => Result;

/** The part of Jest's transformer interface that this file implements and calls. */
interface Transformer {
  canInstrument?: boolean;
  createTransformer?(options: unknown): Transformer | Promise<Transformer>;
  getCacheKey?: TransformerMethod<string>;
  getCacheKeyAsync?: TransformerMethod<Promise<string>>;
  process?: TransformerMethod<TransformerOutput>;
  processAsync?: TransformerMethod<Promise<TransformerOutput>>;
}

const ADAPTER_PATH = require.resolve('../node/jest');

/** Returns the folders from which the transformer `name` is looked for, in order. */
function searchPathsFor(name: string): string[] {
  // A transformer may be installed where only Jest itself, the main module, can resolve it.
  const paths = [process.cwd(), require.main?.path ?? '', __dirname];
  // Under Plug'n'Play a package resolves only its own dependencies. Each of these depends on the
  // next, and the last on babel-jest.
  for (const dependent of name === 'babel-jest' ? ['jest', '@jest/core', 'jest-config'] : []) {
    try {
      paths.push(dirname(require.resolve(dependent, { paths })));
    } catch {
      // A project may depend on a later package of the chain, and not on this one.
    }
  }
  return paths;
}

async function loadTransformer(name: string, options: unknown): Promise<Transformer> {
  let file: string;
  try {
    file = require.resolve(name, { paths: searchPathsFor(name) });
  } catch (cause) {
    const message = `Cannot find the transformer ${name}. Install it, or give its absolute path. (${messageOf(cause).split('\n')[0]})`;
    throw codedError('ERR_INVALID_OPTION', message, { cause }, TypeError);
  }
  let exported: Transformer & { default?: Transformer };
  try {
    exported = require(file) as typeof exported;
  } catch (error) {
    if (!/^ERR_REQUIRE_(ESM|ASYNC_MODULE)$/.test(String(propertyOf(error, 'code')))) throw error;
    exported = (await import(pathToFileURL(file).href)) as typeof exported;
  }
  const found = exported.default ?? exported;
  const transformer = found.createTransformer ? await found.createTransformer(options) : found;
  if (transformer.process ?? transformer.processAsync) return transformer;
  throw invalid('ERR_INVALID_OPTION', 'transformer', 'a Jest transformer', name);
}

/** Jest calls this with the options in its configuration. */
async function createTransformer(options: JestTransformOptions = {}): Promise<object> {
  const rulesFor = resolveOptions(options);
  const [name, transformerConfig = {}] = [options.transformer ?? 'babel-jest'].flat();
  if (typeof name !== 'string')
    throw invalid(
      'ERR_INVALID_OPTION',
      'transformer',
      'a name, or [name, options]',
      options.transformer,
    );
  const inner = await loadTransformer(name, transformerConfig);

  /**
   * Rewrites one file. Returns the arguments for the inner transformer, and functions for its
   * results.
   */
  function prepare(source: string, file: string, fileOptions: FileOptions) {
    // Leave a file alone if Babel measures its coverage, which would count the inserted statements.
    const rules = fileOptions.instrument ? undefined : rulesFor(file, fileOptions.config.rootDir);
    const rewritten = rules && native().soften(source, file, rules);
    // A rewritten file also loads the Jest adapter. A Storybook story does not, because a running
    // test may import the story, and Jest would then refuse the hooks that the adapter defines.
    const [path, url] = [ADAPTER_PATH, pathToFileURL(ADAPTER_PATH).href].map((it) =>
      JSON.stringify(it),
    );
    const adapterImport = fileOptions.supportsStaticESM
      ? `\nimport ${url};`
      : `\nrequire(${path});`;
    const suffix = rewritten && !rules.isStory ? adapterImport : '';
    const args: Parameters<TransformerMethod<unknown>> = [
      rewritten?.code ?? source,
      file,
      { ...fileOptions, transformerConfig },
    ];
    // The first time that ts-jest sees a file, it reads the file from disk and ignores the source
    // that it is given. It uses that source the second time, so such a file is transformed twice.
    const lacksRewrite = ({ code }: TransformerOutput): boolean =>
      Boolean(rewritten) && !code.includes(SOFTEN);
    return {
      args,
      /** `key` is the inner transformer's cache key, if it has one. */
      cacheKeyOf(key: string | undefined): string {
        const parts = [
          key ?? [fileOptions.configString, fileOptions.instrument, file],
          source,
          args[0],
          suffix,
        ];
        return createHash('sha1').update(JSON.stringify(parts)).digest('hex');
      },
      lacksRewrite,
      finish(output: TransformerOutput): TransformerOutput {
        if (lacksRewrite(output))
          process.emitWarning(
            `Checks in ${file} stay hard: ${name} did not use the code that it was given`,
          );
        if (!rewritten || lacksRewrite(output)) return output;
        const { code, ...rest } = remapToSource(output, rewritten.mappings, source);
        return { ...rest, code: code + suffix };
      },
    };
  }

  const transformer: Transformer = {
    canInstrument: inner.canInstrument,
    getCacheKey(...jestArgs) {
      const { args, cacheKeyOf } = prepare(...jestArgs);
      return cacheKeyOf(inner.getCacheKey?.(...args));
    },
    async getCacheKeyAsync(...jestArgs) {
      const { args, cacheKeyOf } = prepare(...jestArgs);
      return cacheKeyOf(await (inner.getCacheKeyAsync?.(...args) ?? inner.getCacheKey?.(...args)));
    },
    async processAsync(...jestArgs) {
      const { args, lacksRewrite, finish } = prepare(...jestArgs);
      const run = async (): Promise<TransformerOutput> =>
        inner.processAsync?.(...args) ?? inner.process!(...args);
      const output = await run();
      return finish(lacksRewrite(output) ? await run() : output);
    },
  };
  // Offer `process` only if the inner transformer does. Where it is missing, Jest itself explains
  // that the transformer works only for ES modules.
  if (inner.process) {
    transformer.process = (...jestArgs) => {
      const { args, lacksRewrite, finish } = prepare(...jestArgs);
      const output = inner.process!(...args);
      return finish(lacksRewrite(output) ? inner.process!(...args) : output);
    };
  }
  return transformer;
}

export = { createTransformer };
