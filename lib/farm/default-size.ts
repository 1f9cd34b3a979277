// Chooses the number of workers for a farm that has no `numWorkers`.

import { availableParallelism } from 'node:os';
import { native } from '../native';
import { warnOnce } from '../warn-once';

export const MAX_WORKERS_VARIABLE = 'SOFT_ASSERT_MAX_WORKERS';

/** One core is left for the parent. */
export function defaultSize(): number {
  return Math.max(1, Math.min(cores() - 1, limitOfVariable()));
}

/** Node 20's `availableParallelism` ignores a container's CPU quota, so Rust is asked as well. */
function cores(): number {
  return Math.min(availableParallelism(), native().parallelism() ?? Infinity);
}

function limitOfVariable(): number {
  const text = process.env[MAX_WORKERS_VARIABLE]?.trim();
  if (!text) return Infinity;
  const [, digits, percent] = /^0*([1-9]\d*)(%?)$/.exec(text) ?? [];
  if (digits) return percent ? Math.floor((cores() * Number(digits)) / 100) : Number(digits);
  warnOnce(
    `${MAX_WORKERS_VARIABLE} has no effect: it must be an integer of 1 or more, or a share of the cores such as 50%, got '${text}'`,
  );
  return Infinity;
}
