import type { Destination, KeptWorkers } from '../../../binding';
import type { KeepingConfig } from '../../worker/protocol';

/** What a farm whose workers may be kept has in its settings. */
export interface Keeping {
  config: KeepingConfig;
  workers: KeptWorkers;
  /** Where stdout and stderr go. */
  destinations: [Destination, Destination];
  /** The module's methods, once a kept worker has been taken. The parent then need not load it. */
  methods?: string[];
}
