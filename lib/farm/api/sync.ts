import type { Method } from '../../codec/messages';
import { codedError } from '../../errors';
import { ensureStackRoom } from '../../stack-room';
import { blockingFormOf, type ParentTag } from '../../worker/parent';
import { Call, type CallControl } from '../call/call';
import { addCallSite, captureFrames } from '../call/call-site';
import { ControlledCall } from '../call/controlled-call';
import type { BlockingOperation } from '../driver';
import type { Farm } from '../farm';
import type { Blocking, BlockingParent } from '../types';
import { wrapMethods, viewOf } from './functions';

/** A call that its caller blocks on. Its outcome is stored here, and not in a promise. */
class BlockingCall implements BlockingOperation {
  isDone = false;
  private threw = false;
  private value: unknown;
  private readonly call: Call;

  constructor(
    private readonly farm: Farm,
    method: Method,
    args: unknown[],
    private readonly control: CallControl | undefined,
  ) {
    this.call = control ? new ControlledCall(method, args, control) : new Call(method, args);
    if (control?.onMessage) this.call.listen(control.onMessage);
    else this.call.dropMessages();
    this.call.redirectOutcome((threw, value) => {
      this.isDone = true;
      this.threw = threw;
      this.value = value;
    });
  }

  get name(): string | undefined {
    return this.call.method.name;
  }

  begin(): void {
    this.farm.accept(this.call, this.control, /* isBlocking */ true);
  }

  fail(error: unknown): void {
    if (this.isDone) return;
    this.call.reject(error);
    this.farm.withdraw(this.call);
  }

  outcome(): unknown {
    if (!this.threw) return this.value;
    addCallSite(this.value, captureFrames());
    throw this.value;
  }
}

/**
 * In a worker, the parent's functions as blocking calls. The parent's function may be async.
 *
 * @example
 * const text = sync(parent<Host>()).read(path);
 */
export function sync<F extends ParentTag>(parent: F): BlockingParent<F>;
/**
 * The farm's methods as blocking calls: each returns its result or throws its error, and the event
 * loop does not turn meanwhile. The worker's function may be async.
 *
 * @example
 * const format = sync(new Worker(require.resolve('./format'), { numWorkers: 1, unref: true }));
 * const text = format.prettify(source);
 */
export function sync<F extends object>(farm: F): Blocking<F>;
export function sync<F extends object>(farm: F): Blocking<F> {
  const blockingParent = blockingFormOf(farm);
  if (blockingParent) return blockingParent as Blocking<F>;
  const view = viewOf(farm);
  const { blocker } = view.farm;
  if (!blocker) {
    const message = 'sync() cannot work with a WorkerPool, whose answers need the event loop';
    throw codedError('ERR_UNSUPPORTED', message);
  }
  const control = Object.keys(view.options).length > 0 ? view.options : undefined;
  return wrapMethods(view, (farm, method, args) => {
    ensureStackRoom();
    const call = new BlockingCall(farm, method, args, control);
    blocker.run(call);
    return call.outcome();
  });
}
