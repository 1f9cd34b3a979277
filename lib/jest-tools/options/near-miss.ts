// Recognises a misspelt name of an option.

import { editDistance } from '../../edit-distance';

const normalize = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '');

/**
 * Whether `given` was probably meant to be `name`. The test is narrow, because most names that it
 * gets belong to a test environment, which may well have an option such as `idleTimeout`.
 */
export function isNearMiss(given: string, name: string): boolean {
  const [a, b] = [normalize(given), normalize(name)];
  return a.startsWith(b) || editDistance(a, b, 1) <= 1;
}
