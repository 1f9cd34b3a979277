// node:assert's `ok` quotes the call that failed, which it takes to be ours.

import { builtin } from '../builtin';
import { platform } from '../soft/platform';
import { externalFramesOf, parseCallSite } from '../soft/stack';
import { findCallText } from './call-text';

const { readFileSync } = builtin<typeof import('node:fs')>('node:fs');
const { fileURLToPath } = builtin<typeof import('node:url')>('node:url');

const QUOTED_SOURCE = 'The expression evaluated to a falsy value:';

type NodeError = Error &
  Partial<Record<'generatedMessage' | 'operator' | 'actual' | 'expected', unknown>>;

/** The last one, since failures come in runs. */
let cachedSource: { file: string; text: string | undefined } | undefined;

function readSource(file: string): string | undefined {
  if (cachedSource?.file === file) return cachedSource.text;
  cachedSource = { file, text: undefined };
  try {
    const path = file.startsWith('file:') ? fileURLToPath(file) : file;
    return (cachedSource.text = readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}

/** Puts the user's call in the place of ours. Any other error stays as it is. */
export function fixAssertOkMessage(error: NodeError): void {
  const { generatedMessage, operator, expected, message } = error;
  if (!generatedMessage || operator !== '==' || expected !== true) return;
  const callSite = parseCallSite(externalFramesOf(error)[0] ?? '');
  const text = callSite && readSource(callSite.file);
  const call = text && findCallText(text, callSite.line, callSite.column);
  // Where Node finds no source, `ok(x)` fails just as `equal(x, true)` does.
  if (!message.startsWith(QUOTED_SOURCE) && (!call || /^[^(]*equal/i.test(call))) return;
  const comparison = `${platform.formatValue(error.actual, 'full')} == true`;
  const quoted = call
    ? `${QUOTED_SOURCE}\n\n  ${call.replaceAll('\n', '\n  ')}\n\n${comparison}`
    : comparison;
  const stack = error.stack!.replace(message, () => quoted);
  // Jest throws away a message that node:assert generated.
  Object.assign(error, { message: quoted, generatedMessage: false, stack });
}
