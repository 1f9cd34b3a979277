import type { Destination, KeptWorkers } from '../../../binding';
import type { KeepingConfig } from '../../worker/protocol';

/** What a farm whose workers may be kept has in its settings. */
export interface Keeping {
  config: KeepingConfig;
  workers: KeptWorkers;
  /** Where stdout and stderr go. */
  destinations: [Destination, Destination];
  /**
   * The methods that a parent has found by loading the module. They are kept with each worker, so
   * that a parent that takes one need not load the module, which can take as long as the build.
   */
  methods?: string[];
  /** Set by `restart`, after which workers must load the module anew, and none is taken. */
  hasRestarted?: boolean;
}
