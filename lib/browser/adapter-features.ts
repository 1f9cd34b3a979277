// What only an adapter brings to a page, so that the package's root stays small.

import { shared } from '../shared';
import type { Platform } from '../soft/platform';
import type { CallSite } from '../soft/stack';

interface AdapterFeatures extends Pick<Platform, 'snapshotValues' | 'hideOwnFrames'> {
  /** A stack's place, which is in the code that was served, as the user wrote it. */
  mapToSource(callSite: CallSite): CallSite;
}

export const adapterFeatures = shared<Partial<AdapterFeatures>>('adapter features', () => ({}));
