// The `formatValue` of the platform in a browser. Plain data reads much as it does from Node's
// `inspect`.

import { shorten } from '../soft/plain-text';

/** How many levels of nesting each style shows. */
const DEPTH = { diff: 10, full: 2, brief: 0 };
/**
 * No more entries are printed of a whole value, in which an object counts once for each path to it.
 */
const MAX_ENTRIES = 5000;
const MAX_STRING_LENGTH = 10_000;

const quote = (text: string): string =>
  `'${JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;

export function formatValue(root: unknown, style: keyof typeof DEPTH): string {
  let entriesLeft = MAX_ENTRIES;
  // `path` holds the objects that enclose `value`, outermost first.
  const format = (value: unknown, path: object[]): string => {
    if (typeof value === 'string') return quote(shorten(value, MAX_STRING_LENGTH));
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value === 'function') return `[Function: ${value.name}]`;
    if (typeof value !== 'object' || !value) return Object.is(value, -0) ? '-0' : String(value);
    if (path.includes(value)) return '[Circular]';
    if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
    if ('outerHTML' in value) return shorten(String(value.outerHTML), MAX_STRING_LENGTH);
    if (value instanceof Error || value instanceof RegExp || value instanceof URL)
      return `${value}`;
    const name = value.constructor?.name ?? 'Object';
    if (path.length > DEPTH[style]) return `[${name}]`;

    const inner = (part: unknown): string => format(part, [...path, value]);
    const isList = Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
    const isCollection = isList || value instanceof Set || value instanceof Map;
    const formatItem = (item: unknown): string => {
      if (value instanceof Map) return (item as unknown[]).map(inner).join(' => ');
      if (isCollection) return inner(item);
      const key = item as string;
      return `${/^[a-z_]\w*$/i.test(key) ? key : quote(key)}: ${inner(Reflect.get(value, key))}`;
    };
    const all = (isCollection ? value : Object.keys(value)) as unknown[] | Set<unknown>;
    const count = 'size' in all ? all.size : all.length;
    const items: string[] = [];
    for (const item of all) {
      if (--entriesLeft < 0) break;
      items.push(formatItem(item));
    }
    if (!isList && style === 'diff') items.sort();
    if (count > items.length) items.push(`... ${count - items.length} more items`);

    const size = isCollection ? `(${count})` : '';
    const start = (/^(Object|Array)$/.test(name) ? '' : `${name}${size} `) + (isList ? '[' : '{');
    const body =
      style === 'diff'
        ? `\n  ${items.join(',\n').replaceAll('\n', '\n  ')}\n`
        : ` ${items.join(', ')} `;
    return start + (items.length > 0 ? body : '') + (isList ? ']' : '}');
  };
  try {
    return format(root, []);
  } catch {
    return '[A value that cannot be printed]';
  }
}
