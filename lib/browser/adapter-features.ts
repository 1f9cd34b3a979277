// The features of the browser's platform that only an adapter supplies. They are in the adapters'
// bundles, so that the package's root stays small, and reach the root through the shared registry.

import { shared } from '../shared';
import type { Platform } from '../soft/platform';
import type { CallSite } from '../soft/stack';

interface AdapterFeatures extends Pick<Platform, 'snapshotValues' | 'hideOwnFrames'> {
  /** Maps a call site in the code that was served to the source that the user wrote. */
  mapToSource(callSite: CallSite): CallSite;
}

export const adapterFeatures = shared<Partial<AdapterFeatures>>('adapter features', () => ({}));
