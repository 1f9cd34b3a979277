// Fetches the source maps of the page's own scripts, for the places in a report.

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

/** A report waits this long for its maps. */
const FETCH_TIMEOUT_MS = 3000;
const SOURCE_MAP_COMMENT = /^\/\/# sourceMappingURL=(\S+)/gm;

// As it is before a test mocks it.
const { fetch, location } = globalThis as typeof globalThis & { location?: URL };

/** Nothing for a script that has none. */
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
  const isShifted =
    MODULE_PREAMBLE.test(code) &&
    !encodedMappings(map).startsWith(';'.repeat(MODULE_PREAMBLE_LINES));
  maps.set(script, { map, lineOffset: isShifted ? MODULE_PREAMBLE_LINES : 0 });
}

export function mapToSource(callSite: CallSite): CallSite {
  const { file } = callSite;
  if (!maps.has(file) && isSameOrigin(file) && !file.includes('/node_modules/'))
    scriptsToFetch.add(file);
  const { map, lineOffset = 0 } = maps.get(file) ?? {};
  const line = Math.max(callSite.line - lineOffset, 1);
  const found = map && originalPositionFor(map, { line, column: callSite.column - 1 });
  return found?.source
    ? { file: found.source, line: found.line, column: found.column + 1 }
    : callSite;
}

/** Gets the maps that the batch's report needs. Nothing if it has them. It never rejects. */
export function fetchSourceMaps(failures: FailureList | undefined): Promise<void> | undefined {
  if (!failures) return undefined;
  // Asks for each place.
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
