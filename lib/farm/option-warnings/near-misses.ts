// Warns of an unknown option that was probably meant to be a known one. Other unknown options are
// passed over, because tools hand their own options on to jest-worker.

import { editDistance } from '../../edit-distance';
import { propertyOf } from '../../errors';
import { type Level, NAMES } from './names';
import { warnOnce } from '../../warn-once';

interface Option {
  level: Level;
  name: string;
}

/** Removes what does not tell options apart: case, separators, and a unit at the end. */
const normalise = (name: string): string => name.toLowerCase().replace(/[-_]|m[sb]$/g, '');

/**
 * Returns the option that `unknown` is nearest to, if any is near. Less may differ from an alias or
 * from an option of another level, or else `workerPath` would be taken for `workerData`.
 */
function nearestOption(unknown: string, ownLevel: Level): Option | undefined {
  const written = normalise(unknown);
  // Many tools have a `name` of their own, which is not that of a thread.
  if (written === 'name' && ownLevel !== 'forkOptions') return undefined;
  let nearest: Option | undefined;
  let least = Infinity;
  // The own level comes first, so that it wins a tie.
  for (const level of new Set([ownLevel, ...(Object.keys(NAMES) as Level[])])) {
    for (const [name, aliases] of Object.entries(NAMES[level])) {
      for (const spelling of [name, ...aliases]) {
        const { length } = spelling;
        const isOwnName = level === ownLevel && spelling === name;
        const limit = isOwnName ? Number(length >= 4) + Number(length >= 7) : Number(length >= 8);
        const distance = editDistance(written, normalise(spelling), limit);
        if (distance < least) [nearest, least] = [{ level, name }, distance];
      }
    }
  }
  return nearest;
}

/** Holds the results of `nearestOption`, because `withOptions` may run for every call. */
const nearestOptions = new Map<string, Option | undefined>();

const functionOf = (level: Level): string => (level === 'call' ? 'withOptions()' : 'new Worker()');
const pathOf = ({ level, name }: Option): string =>
  level === 'farm' || level === 'call' ? name : `${level}.${name}`;

/** Checks the object of options at one level. */
export function warnOfNearMisses(level: Level, options: object): void {
  for (const name in options) {
    if (Object.hasOwn(NAMES[level], name)) continue;
    const key = `${level}.${name}`;
    if (!nearestOptions.has(key)) nearestOptions.set(key, nearestOption(name, level));
    const meant = nearestOptions.get(key);
    if (!meant) continue;
    const value = propertyOf(options, name);
    if (value === undefined || value === null) continue;
    // Nothing is lost if the right option has the same value, as when a wrapper has copied it there.
    const holder = meant.level === level ? options : propertyOf(options, meant.level);
    if (propertyOf(holder, meant.name) === value) continue;
    const [taker, rightTaker] = [functionOf(level), functionOf(meant.level)];
    const where = taker === rightTaker ? '' : `, which is an option of ${rightTaker}`;
    warnOnce(
      `${taker} ignores the option ${pathOf({ level, name })}. Did you mean ${pathOf(meant)}${where}?`,
    );
  }
}
