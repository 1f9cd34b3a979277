/** Splits `NODE_OPTIONS` at spaces outside double quotes, as Node does. The quotes are kept. */
export function splitNodeOptions(value: unknown): string[] {
  return String(value ?? '').match(/(?:"(?:\\.|[^"\\])*"|[^\s"])+/g) ?? [];
}
