// Reads the docblock of a test file, with Jest's own parser.

import { builtin } from '../../builtin';
import { stockPackage } from '../stock';

// This function is captured at load time, because tests that run in band mock it.
const { readFileSync } = builtin<typeof import('node:fs')>('node:fs');

type Pragmas = Record<string, string | string[] | undefined>;

export interface Docblock {
  /** The text after each `@name`, which is an array if the name is repeated. */
  pragmas: Pragmas;
  /** The value of `@jest-environment-options`. */
  environmentOptions?: unknown;
}

/** Returns a function that reads the docblock of the file at a path. */
export function docblockReader(stockPath: string): (path: string) => Docblock {
  const { extract, parse } = stockPackage<{
    extract(source: string): string;
    parse(docblock: string): Pragmas;
  }>(stockPath, 'jest-docblock');
  return (path) => {
    try {
      const pragmas = parse(extract(readFileSync(path, 'utf8')));
      // A pragma that is repeated becomes an array, which Jest ignores.
      const json = pragmas['jest-environment-options'];
      return {
        pragmas,
        environmentOptions: typeof json === 'string' ? JSON.parse(json) : undefined,
      };
    } catch {
      // Jest reports a file that cannot be read, and options that are not JSON, when it runs it.
      return { pragmas: {} };
    }
  };
}
