// Recognises a misspelt name of an option.

const normalize = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '');

/** Whether adding, removing or replacing one letter, or swapping two, makes `a` equal to `b`. */
function isWithinOneEdit(a: string, b: string): boolean {
  let start = 0;
  while (start < a.length && a[start] === b[start]) start++;
  const isSameAfter = (inA: number, inB: number): boolean =>
    a.slice(start + inA) === b.slice(start + inB);
  const isSwap = a[start] === b[start + 1] && a[start + 1] === b[start] && isSameAfter(2, 2);
  return isSameAfter(1, 0) || isSameAfter(0, 1) || isSameAfter(1, 1) || isSwap;
}

/**
 * Whether `given` was probably meant to be `name`. The test is narrow, because most names that it
 * gets belong to a test environment, which may well have an option such as `idleTimeout`.
 */
export function isNearMiss(given: string, name: string): boolean {
  const [a, b] = [normalize(given), normalize(name)];
  return a.startsWith(b) || isWithinOneEdit(a, b);
}
