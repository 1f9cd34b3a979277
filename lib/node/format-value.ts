// The `formatValue` of the platform on Node. `util.inspect` has no limit on its total work, and
// prints an object again for each path that leads to it. So a value is first measured, within a
// budget, and if it does not fit, a copy of its beginning is printed instead.

import type { InspectOptions } from 'node:util';
import { builtin } from '../builtin';
import type { Platform } from '../soft/platform';
import { BRIEF } from '../validate';
import { ValueTrimmer } from './value-trimmer';

const { inspect } = builtin<typeof import('node:util')>('node:util');

const USUAL = { depth: 2, maxArrayLength: 100, maxStringLength: 10_000 };
const STYLES = {
  diff: { ...USUAL, compact: false, sorted: true, depth: 10, maxArrayLength: 5000 },
  full: USUAL,
  brief: { ...USUAL, ...BRIEF } as typeof USUAL,
};

/** A value within the budget of `ValueTrimmer` has far fewer keys and primitives than this. */
const MAX_TOKENS = 100_000;

/**
 * Throws if printing goes on for too long, which it can where `ValueTrimmer` cannot look: in a
 * promise, or in a class's own inspect method. `stylize` is called for each key and primitive.
 */
function inspectWithLimit(value: unknown, options: InspectOptions): string {
  let tokenCount = 0;
  const stylize = (text: string): string => {
    if (++tokenCount > MAX_TOKENS) throw new RangeError('The value is too large to print');
    return text;
  };
  return inspect(value, { ...options, stylize } as InspectOptions);
}

export const formatValue: Platform['formatValue'] = (value, style) => {
  const options = STYLES[style];
  try {
    const trimmer = new ValueTrimmer(options, { skipsRepeats: false });
    const copy = trimmer.copy(value);
    if (!trimmer.hasTrimmed) return inspectWithLimit(value, options);
    // Objects that refer to each other would fill the budget with repeats of the first few.
    const start = trimmer.hasCycle
      ? new ValueTrimmer(options, { skipsRepeats: true }).copy(value)
      : copy;
    return inspectWithLimit(start, { ...options, maxArrayLength: Infinity });
  } catch {
    return '[A value that cannot be printed]';
  }
};
