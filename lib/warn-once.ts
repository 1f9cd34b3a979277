const emitted = new Set<string>();

/**
 * Warns that an option has no effect. Each message is emitted once, because a program may create
 * many farms, and Jest's watch mode creates a runner for each run.
 */
export function warnOnce(message: string): void {
  if (emitted.has(message)) return;
  emitted.add(message);
  process.emitWarning(message, { code: 'ERR_INVALID_OPTION' });
}
