// node:assert's `ok` quotes the call that failed, which it takes to be ours.

import { builtin } from '../builtin';
import { host } from '../soft/host';
import { framesOf, placeOf } from '../soft/stack';
import { callText } from './call-text';

const { readFileSync } = builtin<typeof import('node:fs')>('node:fs');
const { fileURLToPath } = builtin<typeof import('node:url')>('node:url');

const QUOTED_SOURCE = 'The expression evaluated to a falsy value:';

type NodeError = Error &
  Partial<Record<'generatedMessage' | 'operator' | 'actual' | 'expected', unknown>>;

/** The last one, since failures come in runs. */
let source: { file: string; text: string | undefined } | undefined;

function readSource(file: string): string | undefined {
  if (source?.file === file) return source.text;
  source = { file, text: undefined };
  try {
    const path = file.startsWith('file:') ? fileURLToPath(file) : file;
    return (source.text = readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}

/** Puts the user's call in the place of ours. Any other error stays as it is. */
export function requote(error: NodeError): void {
  const { generatedMessage, operator, expected, message } = error;
  if (!generatedMessage || operator !== '==' || expected !== true) return;
  const place = placeOf(framesOf(error)[0] ?? '');
  const text = place && readSource(place.file);
  const call = text && callText(text, place.line, place.column);
  // Where Node finds no source, `ok(x)` fails just as `equal(x, true)` does.
  if (!message.startsWith(QUOTED_SOURCE) && (!call || /^[^(]*equal/i.test(call))) return;
  const comparison = `${host.print(error.actual, 'full')} == true`;
  const quoted = call
    ? `${QUOTED_SOURCE}\n\n  ${call.replaceAll('\n', '\n  ')}\n\n${comparison}`
    : comparison;
  const stack = error.stack!.replace(message, () => quoted);
  // Jest throws away a message that node:assert generated.
  Object.assign(error, { message: quoted, generatedMessage: false, stack });
}
