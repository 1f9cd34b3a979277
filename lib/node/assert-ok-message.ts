// When `assert.ok` fails with no message, it quotes the source of the call that failed. Through a
// proxy, that call is ours. This file rewrites the message to quote the user's call.

import { builtin } from '../builtin';
import { platform } from '../soft/platform';
import { externalFramesOf, parseCallSite } from '../soft/stack';
import { findCallText } from './call-text';

const { readFileSync } = builtin<typeof import('node:fs')>('node:fs');
const { fileURLToPath } = builtin<typeof import('node:url')>('node:url');

const QUOTED_SOURCE = 'The expression evaluated to a falsy value:';

type NodeError = Error &
  Partial<Record<'generatedMessage' | 'operator' | 'actual' | 'expected', unknown>>;

/** The file that was read last. Consecutive failures tend to come from the same file. */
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

/** The stack frame that was looked up last. A check in a loop has the same one each time. */
let cachedCall: { frame: string; text: string | undefined } | undefined;

function callTextAt(frame: string): string | undefined {
  if (cachedCall?.frame === frame) return cachedCall.text;
  const callSite = parseCallSite(frame);
  const source = callSite && readSource(callSite.file);
  cachedCall = { frame, text: source && findCallText(source, callSite.line, callSite.column) };
  return cachedCall.text;
}

/** Replaces our call with the user's in an error of `assert.ok`. Any other error stays as it is. */
export function fixAssertOkMessage(error: NodeError): void {
  const { generatedMessage, operator, expected, message } = error;
  // node:assert describes a failure of `ok(x)` as the comparison `x == true`.
  if (!generatedMessage || operator !== '==' || expected !== true) return;
  const call = callTextAt(externalFramesOf(error)[0] ?? '');
  // Where Node finds no source, `ok(x)` throws the same error as `equal(x, true)`. Only the text of
  // the user's call can then tell the two apart.
  if (!message.startsWith(QUOTED_SOURCE) && (!call || /^[^(]*equal/i.test(call))) return;
  const comparison = `${platform.formatValue(error.actual, 'full')} == true`;
  const quoted = call
    ? `${QUOTED_SOURCE}\n\n  ${call.replaceAll('\n', '\n  ')}\n\n${comparison}`
    : comparison;
  const stack = error.stack!.replace(message, () => quoted);
  // Jest replaces the message of a node:assert error whose `generatedMessage` is true.
  Object.assign(error, { message: quoted, generatedMessage: false, stack });
}
