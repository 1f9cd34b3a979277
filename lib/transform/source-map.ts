// For jest.ts. The user's transformer is given code that has `try` statements inserted, so its
// source map points into that code. This file corrects the map to point into the file as it was
// written.

import { native } from '../native';

interface SourceMap {
  mappings: string;
  sources?: string[];
  sourcesContent?: (string | null)[];
}

export interface TransformerOutput {
  code: string;
  map?: SourceMap | string | null;
}

const INLINE_SOURCE_MAP =
  /^(\/\/# sourceMappingURL=data:application\/json;(?:charset=[\w-]+;)?base64,)(.*)$/gm;

/**
 * Corrects both the output's `map` and its inline source map. A map with several sources is left as
 * it is.
 *
 * @param rewriteMappings The mappings from the code that the transformer was given to `source`.
 */
export function remapToSource(
  output: TransformerOutput,
  rewriteMappings: string,
  source: string,
): TransformerOutput {
  const remapOne = (given: SourceMap | string): SourceMap => {
    const map = typeof given === 'string' ? (JSON.parse(given) as SourceMap) : given;
    const mappings =
      map.sources?.length === 1 && native().composeMappings(map.mappings, rewriteMappings);
    return mappings ? { ...map, mappings, sourcesContent: map.sourcesContent && [source] } : map;
  };
  // Only the last match is the real comment. An earlier one would be text in a template literal.
  const inline = [...output.code.matchAll(INLINE_SOURCE_MAP)].at(-1);
  let { code } = output;
  if (inline) {
    const [whole, start, data] = inline;
    const json = JSON.stringify(remapOne(Buffer.from(data!, 'base64').toString()));
    const comment = start + Buffer.from(json).toString('base64');
    code = code.slice(0, inline.index) + comment + code.slice(inline.index + whole.length);
  }
  return { ...output, code, map: output.map && remapOne(output.map) };
}
