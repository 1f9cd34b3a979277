// `@x/soft-assert/jest-transform`: makes checks soft, and then runs another Jest transformer.

import { createHash } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { codedError, messageOf, propertyOf } from '../errors';
import { native } from '../native';
import { SOFTEN } from '../shared';
import { invalid } from '../validate';
import { resolveOptions, type SoftenOptions } from './options';
import { type TransformerOutput, remapToSource } from './source-map';

/** The options of the transformer. */
interface JestTransformOptions extends SoftenOptions {
  /** The transformer to run afterwards, as Jest's `transform` names one. Default: `'babel-jest'`. */
  transformer?: string | readonly [name: string, options?: unknown];
}

interface FileOptions {
  config: { rootDir: string };
  configString: string;
  instrument: boolean;
  supportsStaticESM: boolean;
  transformerConfig?: unknown;
}

type TransformerMethod<Result> = (source: string, file: string, options: FileOptions) => Result;

interface Transformer {
  canInstrument?: boolean;
  createTransformer?(options: unknown): Transformer | Promise<Transformer>;
  getCacheKey?: TransformerMethod<string>;
  getCacheKeyAsync?: TransformerMethod<Promise<string>>;
  process?: TransformerMethod<TransformerOutput>;
  processAsync?: TransformerMethod<Promise<TransformerOutput>>;
}

const ADAPTER_PATH = require.resolve('../node/jest');

async function loadTransformer(name: string, options: unknown): Promise<Transformer> {
  let file: string;
  try {
    // Jest's own Babel transformer may lie where only Jest can find it.
    file = require.resolve(name, { paths: [process.cwd(), require.main?.path ?? '', __dirname] });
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

  /** Gives the arguments for the other transformer, and what to do with its output. */
  function prepare(source: string, file: string, fileOptions: FileOptions) {
    // A file whose coverage is measured stays as it is, or our statements would count.
    const rules = fileOptions.instrument ? undefined : rulesFor(file, fileOptions.config.rootDir);
    const rewritten = rules && native().soften(source, file, rules);
    // It loads the adapter, unless it is a story, which a running test may import.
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
    // ts-jest reads a file that is new to it from disk, and takes what it is given the second time.
    const lacksRewrite = ({ code }: TransformerOutput): boolean =>
      Boolean(rewritten) && !code.includes(SOFTEN);
    return {
      args,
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
  // Without it, Jest says that this transformer is only for ES modules.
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
