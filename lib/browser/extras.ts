// What only an adapter brings to a page, so that the package's root stays small.

import { shared } from '../shared';
import type { Host } from '../soft/host';
import type { Place } from '../soft/stack';

interface Extras extends Pick<Host, 'rememberValues' | 'hideOwnFrames'> {
  /** A stack's place, which is in the code that was served, as the user wrote it. */
  original(place: Place): Place;
}

export const extras = shared<Partial<Extras>>('extras', () => ({}));
