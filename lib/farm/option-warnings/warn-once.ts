const emitted = new Set<string>();

/** Warns that an option has no effect. A program may make many farms, so nothing is said twice. */
export function warnOnce(message: string): void {
  if (emitted.has(message)) return;
  emitted.add(message);
  process.emitWarning(message, { code: 'ERR_INVALID_OPTION' });
}
