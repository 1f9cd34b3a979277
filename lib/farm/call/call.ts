import type { Method } from '../../codec/messages';
import { codedError } from '../../errors';
import { sharedIfAny } from '../../shared';
import type { Context, Ledger } from '../../soft/ledger';
import { rethrow } from '../../timers';
import type { Cargo } from '../workers/child';
import type { OnCustomMessage, PromiseWithCustomMessage } from '../types';

const ignore = (): void => {};

// The executor hands its argument over through this, which saves each call a closure.
let lastResolve: (value: unknown) => void = ignore;

function capture(resolve: typeof lastResolve): void {
  lastResolve = resolve;
}

/** One call, from when it is made until it settles. */
export class Call {
  readonly promise: PromiseWithCustomMessage<unknown> = new Promise(capture);
  resolve = lastResolve;
  /** The parts of the arguments that go by MessagePort. */
  cargo: Cargo | undefined = undefined;
  /** The scope that gets the worker's soft failures. */
  origin: Context | undefined = sharedIfAny<Ledger>('ledger')?.current();
  private listeners: Set<OnCustomMessage> | undefined = undefined;

  /** @param args Let go of once they are encoded. */
  constructor(
    readonly method: Method,
    public args: unknown[] | undefined,
  ) {
    lastResolve = ignore;
    this.promise.UNSTABLE_onCustomMessage = this.listen.bind(this);
  }

  /** By way of `resolve`, so that a waiting call keeps one function alive and not two. */
  reject(error: unknown): void {
    this.resolve({ then: (_: unknown, reject: (error: unknown) => void) => reject(error) });
  }

  /** Another call with the same options. */
  copy(method: Method, args: unknown[]): Call {
    return Object.assign(new Call(method, args), { origin: this.origin });
  }

  listen(listener: OnCustomMessage): () => void {
    const listeners = (this.listeners ??= new Set());
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }

  emit(message: unknown): void {
    for (const listener of this.listeners ?? []) {
      try {
        listener(message);
      } catch (error) {
        rethrow(error);
      }
    }
  }

  /** Rejects, but is no unhandled rejection if nobody awaits the call. */
  abandon(error: unknown): void {
    this.promise.catch(ignore);
    this.reject(error);
  }
}

/** Rejects calls that the farm's end leaves unfinished. Calls of one method share one error. */
export function abandonAll(calls: Iterable<Call>): void {
  const errors = new Map<string, Error>();
  for (const call of calls) {
    const method = call.method.name ?? 'start';
    if (!errors.has(method)) {
      const message = `The farm was ended before a call to ${method}() could finish`;
      errors.set(method, Object.assign(codedError('ERR_FARM_ENDED', message), { method }));
    }
    call.abandon(errors.get(method));
  }
}
