import { builtin } from './builtin';

export interface Manifest {
  type?: unknown;
  dependencies?: Record<string, unknown>;
}

/**
 * Returns the nearest package.json above a file, or undefined if there is none or it cannot be
 * read.
 */
export function packageOf(file: string): Manifest | undefined {
  const { readFileSync } = builtin<typeof import('node:fs')>('node:fs');
  const { dirname, join } = builtin<typeof import('node:path')>('node:path');
  for (let at = file; at !== dirname(at); at = dirname(at)) {
    try {
      const text = readFileSync(join(dirname(at), 'package.json'), 'utf8');
      return Object(JSON.parse(text.replace(/^\uFEFF/, ''))) as Manifest;
    } catch (error) {
      if ((error as { code?: unknown }).code !== 'ENOENT') break;
    }
  }
  return undefined;
}
