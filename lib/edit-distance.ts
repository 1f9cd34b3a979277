/**
 * Returns how many letters must be inserted, removed, replaced or swapped with a neighbour to turn
 * `a` into `b`, or Infinity if that is more than `limit`. The time grows exponentially with `limit`.
 */
export function editDistance(a: string, b: string, limit: number): number {
  if (a === b) return 0;
  if (limit === 0 || Math.abs(a.length - b.length) > limit) return Infinity;
  let at = 0;
  while (a[at] === b[at]) at++;
  const skipping = (inA: number, inB: number): number =>
    1 + editDistance(a.slice(at + inA), b.slice(at + inB), limit - 1);
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at];
  return Math.min(
    skipping(1, 0),
    skipping(0, 1),
    skipping(1, 1),
    isSwap ? skipping(2, 2) : Infinity,
  );
}
