// Chooses the call sites that a report shows, as src/soft/stack.rs does, for `PlainAccumulator`.

import { type CallSite, parseCallSite } from './stack';

export type MapToSource = (callSite: CallSite) => CallSite;

/** `function` is the name of the function that holds the position, or empty if it has none. */
type Frame = CallSite & { function: string };

const FUNCTION_NAME = /^\s+at (?:async )?(.*?) \(.*\)$/;

export const placeOf = ({ file, line, column }: CallSite): string => `${file}:${line}:${column}`;

/** Returns the call sites outside node_modules, or if there is none, the first outside Node. */
export function callSitesInUserCode(frames: string, mapToSource?: MapToSource): Frame[] {
  const all = frames.split('\n').flatMap((frame) => {
    const callSite = parseCallSite(frame);
    if (!callSite || /^node:|^eval at/.test(callSite.file)) return [];
    const name = FUNCTION_NAME.exec(frame)?.[1] ?? '';
    const mapped = mapToSource?.(callSite) ?? callSite;
    return { ...mapped, function: name.endsWith('<anonymous>') ? '' : name };
  });
  const ofUser = all.filter(({ file }) => !/(^|[\\/])node_modules([\\/]|$)/.test(file));
  return ofUser.length > 0 ? ofUser : all.slice(0, 1);
}

const isInCallbackOf = (inner: Frame | undefined, outer: Frame): boolean =>
  inner?.function === '' && inner.file === outer.file && inner.line > outer.line;

const isRepeatedBy = (inner: Frame, outer: Frame): boolean =>
  inner.file === outer.file &&
  (inner.line === outer.line || (inner.function !== '' && inner.function === outer.function));

/** Returns the place of a check and, if it is in a helper, those of the calls that led there. */
export function callSitesOfCheck(frames: string, mapToSource?: MapToSource): string[] {
  const isShown = (frame: Frame, index: number, all: Frame[]): boolean =>
    !isInCallbackOf(all[index - 1], frame) &&
    !all.slice(0, index).some((inner) => isRepeatedBy(inner, frame));
  return callSitesInUserCode(frames, mapToSource).filter(isShown).map(placeOf);
}
