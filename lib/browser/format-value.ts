// The `formatValue` of the platform in a browser. Plain data reads much as it does from Node's
// `inspect`.

/** How many levels of nesting each style shows. */
const DEPTH = { diff: 10, full: 2, brief: 0 };
const MAX_ITEMS = 1000;

const quote = (text: string): string =>
  `'${JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;

export function formatValue(root: unknown, style: keyof typeof DEPTH): string {
  // `path` holds the objects that enclose `value`, outermost first.
  const format = (value: unknown, path: object[]): string => {
    if (typeof value === 'string') return quote(value);
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value === 'function') return `[Function: ${value.name}]`;
    if (typeof value !== 'object' || !value) return Object.is(value, -0) ? '-0' : String(value);
    if (path.includes(value)) return '[Circular]';
    if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
    if ('outerHTML' in value) return String(value.outerHTML);
    if (value instanceof Error || value instanceof RegExp || value instanceof URL)
      return `${value}`;
    const name = value.constructor?.name ?? 'Object';
    if (path.length > DEPTH[style]) return `[${name}]`;

    const inner = (part: unknown): string => format(part, [...path, value]);
    const isList = Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
    const isCollection = isList || value instanceof Set || value instanceof Map;
    const all = isCollection ? [...(value as unknown[])] : Object.entries(value);
    const items = all.slice(0, MAX_ITEMS).map((item) => {
      if (value instanceof Map) return (item as unknown[]).map(inner).join(' => ');
      if (isCollection) return inner(item);
      const [key, part] = item as [string, unknown];
      return `${/^[a-z_]\w*$/i.test(key) ? key : quote(key)}: ${inner(part)}`;
    });
    if (!isList && style === 'diff') items.sort();
    if (all.length > MAX_ITEMS) items.push(`... ${all.length - MAX_ITEMS} more items`);

    const size = isCollection ? `(${all.length})` : '';
    const start = (/^(Object|Array)$/.test(name) ? '' : `${name}${size} `) + (isList ? '[' : '{');
    const body =
      style === 'diff'
        ? `\n  ${items.join(',\n').replaceAll('\n', '\n  ')}\n`
        : ` ${items.join(', ')} `;
    return start + (items.length > 0 ? body : '') + (isList ? ']' : '}');
  };
  return format(root, []);
}
