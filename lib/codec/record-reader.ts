// Generates a function that reads the records of one shape, for `Decoder`. The function creates
// each record from an object literal, which V8 allocates at once with its final hidden class.
// Adding the same keys one by one takes several times as long.

import { isStackOverflow } from './format';

/**
 * The methods of `Decoder` that generated code calls. Their names are repeated in its source text.
 */
export interface ValueReader {
  register(object: object): unknown;
  readValue(): unknown;
}

export type RecordReader = (from: ValueReader) => object;

let isCodeGenerationForbidden = false;

/**
 * Returns undefined if `new Function` fails, as it does under Node's
 * `--disallow-code-generation-from-strings`. No key may be `__proto__`, which in a literal would
 * set the prototype.
 */
export function compileRecordReader(keys: readonly string[]): RecordReader | undefined {
  if (isCodeGenerationForbidden) return undefined;
  const names = keys.map((key) => JSON.stringify(key));
  // The record is registered before its values are read, because they may refer back to it.
  const body = `'use strict';
    const record = { ${names.map((name) => `${name}: null`).join()} };
    from.register(record);
    ${names.map((name) => `record[${name}] = from.readValue();`).join('')}
    return record;`;
  try {
    return new Function('from', body) as RecordReader;
  } catch (error) {
    // A stack overflow says nothing about the next attempt. Any other error would happen again.
    isCodeGenerationForbidden = !isStackOverflow(error);
    return undefined;
  }
}
