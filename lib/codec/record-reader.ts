// Code for one shape. It makes a record from a literal, which V8 allocates whole and in its final
// form. Adding the same keys one by one takes several times as long.

import { isStackOverflow } from './format';

export interface ValueReader {
  register(object: object): unknown;
  readValue(): unknown;
}

export type RecordReader = (from: ValueReader) => object;

let isCodeGenerationForbidden = false;

/** Undefined where code may not be made from strings. No key may be `__proto__`. */
export function compileRecordReader(keys: readonly string[]): RecordReader | undefined {
  if (isCodeGenerationForbidden) return undefined;
  const names = keys.map((key) => JSON.stringify(key));
  // The record is numbered before its values are read, since they may refer to it.
  const body = `'use strict';
    const record = { ${names.map((name) => `${name}: null`).join()} };
    from.register(record);
    ${names.map((name) => `record[${name}] = from.readValue();`).join('')}
    return record;`;
  try {
    return new Function('from', body) as RecordReader;
  } catch (error) {
    isCodeGenerationForbidden = !isStackOverflow(error);
    return undefined;
  }
}
