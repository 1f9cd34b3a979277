import type { Handle } from '../../binding';
import type { CallContext, ParentCaller } from '../call-hooks';
import type { PortPayload } from '../codec/port-payload';
import { native } from '../native';
import type { CallController, CallState } from './call-controller';
import type { ControlHeader } from './protocol';

/** A call that this worker has claimed. */
export class RunningCall implements CallState {
  /** Undefined for the call with which the farm's `start()` makes a worker load the module. */
  method: string | undefined = undefined;
  /** The call's options, if it has any. */
  header: ControlHeader | undefined = undefined;
  controller: CallController | undefined = undefined;
  /** The call's port payload, until the user's function has got it. */
  portPayload: PortPayload | undefined = undefined;
  hasDeadline = false;
  /** The call's id in the addon. It is set only for a call that runs beside others. */
  id: number | undefined = undefined;
  /** Holds the soft failures of a call that runs beside others, once it has made a soft check. */
  softContext: CallContext | undefined = undefined;
  /** Set once the call has used `parent()`. */
  parentCaller: ParentCaller | undefined = undefined;
  /** Whether the call's outcome has been sent. */
  isOver = false;

  constructor(
    private readonly endpoint: Handle<'endpoint'>,
    private readonly gracePeriodMs: number,
  ) {}

  /**
   * Makes this the call that the addon's functions act on, and that the next frame is about. The
   * user's code may select another, so none may run between this and its use.
   */
  select(): Handle<'endpoint'> {
    if (this.id !== undefined) native().selectCall(this.endpoint, this.id);
    return this.endpoint;
  }

  readControlWord(): number {
    return native().readControlWord(this.select());
  }

  timeLeftMs(): number {
    return native().timeLeftMs(this.select());
  }

  requestGracePeriod(): void {
    native().requestGracePeriod(this.select(), this.gracePeriodMs);
  }
}
