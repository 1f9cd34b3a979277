// The first module that a worker process preloads: see lifeline.ts.

import { watchParent } from './lifeline';
import type { ProcessInit } from './protocol';

// Node also preloads this file in the worker's own threads, whose arguments are different.
if (process.argv[1]?.endsWith('process-entry.js')) {
  try {
    watchParent(JSON.parse(process.argv.at(-1)!) as ProcessInit);
  } catch {
    // The addon may need a later preload to be found. The entry point tries again, and reports.
  }
}
