/**
 * Compares two versions such as `6.2` and `6.10.1` by their numbers. A pre-release counts as its
 * release, and a version that does not start with a number is not older than any.
 */
export function isOlder(version: string, other: string): boolean {
  const [left, right] = [version, other].map((text) => text.split('.'));
  for (let i = 0; i < 3; i++) {
    const difference = parseInt(left![i] ?? '0') - parseInt(right![i] ?? '0');
    if (difference !== 0) return difference < 0;
  }
  return false;
}
