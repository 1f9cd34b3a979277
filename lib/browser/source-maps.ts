// Fetches the source maps of the page's own scripts, for the places in a report.

import {
  AnyMap,
  encodedMappings,
  originalPositionFor,
  type TraceMap,
} from '@jridgewell/trace-mapping';
import type { FailureList } from '../soft/failure-list';
import type { Place } from '../soft/stack';
import { deadline } from './timers';

/** A report waits this long for its maps. */
const PATIENCE = 3000;
const COMMENT = /^\/\/# sourceMappingURL=(\S+)/gm;
/** Storybook 11's builder puts two lines before a module, and leaves its map as it was. */
const PREAMBLE = /^.*\n__sbInitializePreviewGlobals\(\);\n/;

// As it is before a test mocks it.
const { fetch, location } = globalThis as typeof globalThis & { location?: URL };

/** Nothing for a script that has none. */
const maps = new Map<string, { map: TraceMap; shift: number } | undefined>();
const wanted = new Set<string>();

const isOfPage = (url: string): boolean => url.startsWith(`${location?.origin}/`);

async function read(script: string): Promise<void> {
  maps.set(script, undefined);
  const text = async (url: string): Promise<string> => (await fetch(url)).text();
  const code = await text(script);
  const link = [...code.matchAll(COMMENT)].at(-1)?.[1];
  const url = link && new URL(link, script).href;
  if (!url || !(url.startsWith('data:') || isOfPage(url))) return;
  const map = new AnyMap(await text(url), isOfPage(url) ? url : script);
  const isShifted = PREAMBLE.test(code) && !encodedMappings(map).startsWith(';;');
  maps.set(script, { map, shift: isShifted ? 2 : 0 });
}

export function original(place: Place): Place {
  const { file } = place;
  if (!maps.has(file) && isOfPage(file) && !file.includes('/node_modules/')) wanted.add(file);
  const { map, shift = 0 } = maps.get(file) ?? {};
  const line = Math.max(place.line - shift, 1);
  const found = map && originalPositionFor(map, { line, column: place.column - 1 });
  return found?.source ? { file: found.source, line: found.line, column: found.column + 1 } : place;
}

/** Gets the maps that the batch's report needs. Nothing if it has them. It never rejects. */
export function readMaps(batch: FailureList | undefined): Promise<void> | undefined {
  if (!batch) return undefined;
  // Asks for each place.
  batch.report();
  if (wanted.size === 0) return undefined;
  const reading = Promise.allSettled([...wanted].map(read));
  wanted.clear();
  return new Promise((resolve) => {
    const cancel = deadline(PATIENCE, resolve);
    void reading.then(() => (cancel(), resolve()));
  });
}
