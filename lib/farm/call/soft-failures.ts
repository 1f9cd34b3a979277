// A worker's soft failures join the scope of the code that made the call.

import { propertyOf } from '../../errors';
import type { Context } from '../../soft/ledger';

/** Loaded at the first failure, which most farms never have. */
const soft = (): typeof import('../../node/ledger') =>
  require('../../node/ledger') as typeof import('../../node/ledger');

/** `failure` is what `encodeFailure` wrote. With no `origin`, soft assertions were not in use. */
export function adopt(failure: unknown, origin: Context | undefined): void {
  const { ledger } = soft();
  const { scope, groups } = origin ?? ledger.root;
  const inner = propertyOf(failure, 'groups') as string[];
  ledger.record(propertyOf(failure, 'error'), { scope, groups: [...groups, ...inner] });
}

/** One from between calls has no scope to go to. */
export function adoptStray(failure: unknown): void {
  const origin = soft().ledger.open();
  origin.scope.close();
  adopt(failure, origin);
}
