// Reads the Node flags that set the size of the heap.

import { builtin, distPrefix } from '../../builtin';
import { splitNodeOptions } from '../node-options';

/**
 * The flags that win over each of a thread's `resourceLimits`, strongest first, as measured on Node
 * 20 to 26. No flag was found to change `stackSizeMb`, not even `--stack-size`.
 */
export const OVERRIDING_FLAGS = {
  maxOldGenerationSizeMb: ['max-old-space-size-percentage', 'max-old-space-size', 'max-heap-size'],
  maxYoungGenerationSizeMb: [
    'max-semi-space-size',
    'max-heap-size',
    'optimize-for-size',
    'lite-mode',
  ],
};

/**
 * Returns the heap flags that apply to a process that is started with these two, by name. Each is
 * spelled in one way, such as `--max-old-space-size=512`.
 */
export function heapFlags(nodeOptions: unknown, execArgv: readonly string[]): Map<string, string> {
  const known = Object.values(OVERRIDING_FLAGS).flat();
  const inVariable = splitNodeOptions(nodeOptions).map((word) => word.replaceAll('"', ''));
  // A later flag replaces an earlier one, and the command line comes after NODE_OPTIONS.
  const words = [...inVariable, ...execArgv];
  const flags = new Map<string, string>();
  for (const [i, word] of words.entries()) {
    const [, name = '', inline] = /^--?([\w-]+)(?:=(.*))?$/.exec(word.replaceAll('_', '-')) ?? [];
    if (!known.includes(name)) continue;
    // Node's own flag may have its value in the next word. V8's flags may not.
    const value = inline ?? (name.endsWith('percentage') ? words[i + 1] : undefined);
    // To V8, a size of 0 means that none was given.
    if (value === '0') flags.delete(name);
    else flags.set(name, value === undefined ? `--${name}` : `--${name}=${value}`);
  }
  return flags;
}

/**
 * Returns the `NODE_OPTIONS` that this process was started with. Tools change the variable for their
 * children, which does not affect their own threads. Only Linux keeps the first value, so elsewhere
 * this returns the present one.
 */
export function nodeOptionsAtStart(): string | undefined {
  // On Windows, the path below would name some file on the current drive.
  if (!distPrefix.startsWith('/')) return process.env.NODE_OPTIONS;
  try {
    const { readFileSync } = builtin<typeof import('node:fs')>('node:fs');
    return /(?:^|\0)NODE_OPTIONS=([^\0]*)/.exec(readFileSync('/proc/self/environ', 'utf8'))?.[1];
  } catch {
    return process.env.NODE_OPTIONS;
  }
}
