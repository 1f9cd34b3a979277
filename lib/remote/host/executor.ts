// Looks up the function that a job names, and runs the call on a worker of the host. `JobProcessor`
// uses both parts.

import { defineMethod, type Method } from '../../codec/messages';
import { codedError } from '../../errors';
import type { CallControl } from '../../farm/call/call';
import type { Farm } from '../../farm/farm';
import type { PromiseWithCustomMessage } from '../../farm/types';
import { recorder } from '../../node/recorder';
import type { JobReplies } from './reply-writer';

/** The functions of a host's module that callers may call. */
export class ExportedMethods {
  private readonly methods: Map<string, Method>;

  constructor(
    readonly path: string,
    names: readonly string[],
  ) {
    // A name with a leading _ is private, and `setup` and `teardown` are only for a worker to call.
    const callable = names.filter((name) => !/^_|^(setup|teardown)$/.test(name));
    this.methods = new Map(callable.map((name) => [name, defineMethod(name)]));
  }

  find(name: string): Method {
    const method = this.methods.get(name);
    if (method) return method;
    const message = `Cannot call ${name}(): the host's module, ${this.path}, exports no function of that name`;
    throw codedError('ERR_UNKNOWN_METHOD', message, undefined, TypeError);
  }
}

/**
 * Runs a call on a slot's farm, and sends its warnings, custom messages, soft failures and outcome
 * as replies. Returns false if the call rejected.
 */
export async function execute(
  farm: Farm,
  method: Method,
  args: unknown[],
  control: CallControl,
  replies: JobReplies,
): Promise<boolean> {
  // The call gets a scope of its own, which collects the worker's soft failures for the caller.
  const context = recorder.open();
  // The farm calls this if part of a value cannot be cloned, and arrives as an empty object.
  const onEmptied = (text: string): void => replies.send('warning', text);
  const call: PromiseWithCustomMessage<unknown> = recorder.run(context, () =>
    farm.call(method, args, { ...control, onEmptied }),
  );
  // If a custom message or a failure cannot be sent, the caller gets that error as the outcome.
  let sendError: unknown;
  const send = (kind: 'message' | 'failure', value: unknown): void => {
    try {
      replies.send(kind, value);
    } catch (error) {
      sendError ??= error;
    }
  };
  call.UNSTABLE_onCustomMessage!((message) => send('message', message));
  const [outcome] = await Promise.allSettled([call]);
  for (const failure of context.scope.close()?.entries() ?? []) send('failure', failure);
  try {
    if (sendError) throw sendError;
    if (outcome.status === 'rejected') replies.send('threw', outcome.reason);
    else replies.send('returned', outcome.value);
  } catch (tooLarge) {
    replies.send('threw', tooLarge);
  }
  return outcome.status === 'fulfilled';
}
