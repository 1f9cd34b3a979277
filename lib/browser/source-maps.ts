// Fetches the source maps of the page's own scripts, so that a report can show call sites in the
// user's source. The adapters for Mocha and Storybook use it.

import {
  AnyMap,
  encodedMappings,
  originalPositionFor,
  type TraceMap,
} from '@jridgewell/trace-mapping';
import { MODULE_PREAMBLE, MODULE_PREAMBLE_LINES } from '../runners/storybook/internals';
import type { FailureList } from '../soft/failure-list';
import type { CallSite } from '../soft/stack';
import { startTimer } from './timers';

/** A report waits this long for its source maps, and then shows positions in the served code. */
const FETCH_TIMEOUT_MS = 3000;
const SOURCE_MAP_COMMENT = /^\/\/# sourceMappingURL=(\S+)/gm;

// These are captured at load time, before a test can mock them.
const { fetch, location } = globalThis as typeof globalThis & { location?: URL };

/**
 * The source map of each script, by URL, and how many lines of the script precede the mapped code.
 * The value is undefined while the map is being fetched, and if the script has none that can be
 * fetched.
 */
const maps = new Map<string, { map: TraceMap; lineOffset: number } | undefined>();
const scriptsToFetch = new Set<string>();

const isSameOrigin = (url: string): boolean => url.startsWith(`${location?.origin}/`);

async function fetchSourceMap(script: string): Promise<void> {
  maps.set(script, undefined);
  const text = async (url: string): Promise<string> => (await fetch(url)).text();
  const code = await text(script);
  const mapUrl = [...code.matchAll(SOURCE_MAP_COMMENT)].at(-1)?.[1];
  const url = mapUrl && new URL(mapUrl, script).href;
  if (!url || !(url.startsWith('data:') || isSameOrigin(url))) return;
  const map = new AnyMap(await text(url), isSameOrigin(url) ? url : script);
  // Storybook may put a preamble before a module without updating the module's map. A map that does
  // allow for the preamble starts with an unmapped line for each of its lines, encoded as `;`.
  const isShifted =
    MODULE_PREAMBLE.test(code) &&
    !encodedMappings(map).startsWith(';'.repeat(MODULE_PREAMBLE_LINES));
  maps.set(script, { map, lineOffset: isShifted ? MODULE_PREAMBLE_LINES : 0 });
}

/**
 * Returns the call site in the user's source. If the script's map has not been fetched, it returns
 * the call site unchanged, and notes the script for `fetchSourceMaps`.
 */
export function mapToSource(callSite: CallSite): CallSite {
  const { file } = callSite;
  if (!maps.has(file) && isSameOrigin(file) && !file.includes('/node_modules/'))
    scriptsToFetch.add(file);
  const { map, lineOffset = 0 } = maps.get(file) ?? {};
  const line = Math.max(callSite.line - lineOffset, 1);
  // Columns count from 0 in a source map, and from 1 in a call site.
  const found = map && originalPositionFor(map, { line, column: callSite.column - 1 });
  return found?.source
    ? { file: found.source, line: found.line, column: found.column + 1 }
    : callSite;
}

/**
 * Fetches the source maps that the report of `failures` needs. Returns undefined when none is
 * missing. The promise never rejects.
 */
export function fetchSourceMaps(failures: FailureList | undefined): Promise<void> | undefined {
  if (!failures) return undefined;
  // Writing the report calls `mapToSource` for each call site, which fills `scriptsToFetch`.
  failures.report();
  if (scriptsToFetch.size === 0) return undefined;
  const reading = Promise.allSettled([...scriptsToFetch].map(fetchSourceMap));
  scriptsToFetch.clear();
  return new Promise((resolve) => {
    const cancel = startTimer(FETCH_TIMEOUT_MS, resolve);
    void reading.then(() => {
      cancel();
      resolve();
    });
  });
}
