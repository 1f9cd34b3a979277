import type { Method } from '../../codec/messages';
import { Call } from './call';
import type { CallOptions } from '../types';

/** The reading end of a stream. */
export interface Flow {
  push(item: unknown): void;
  /** How many items the reader has taken. */
  readonly consumed: number;
  /** The call is with the scheduler. `report` tells its worker of `consumed`. */
  attach(report: () => void): void;
  /** Nothing more will be pushed, and no worker is busy with it. */
  detach(): void;
}

export interface Control extends CallOptions {
  /** The only worker that may run it. */
  pin?: number;
  flow?: Flow;
}

/** A call with options. Plain calls pay for none of this. */
export class ControlledCall extends Call {
  /** While it is with the scheduler. */
  id: number | undefined;
  /** Known once it has sent an item or been aborted. */
  worker: number | undefined;
  /** The caller has had its answer, though a worker may still be busy with it. */
  settled = false;
  onSettled: (() => void) | undefined;
  onReleased: (() => void) | undefined;

  constructor(
    method: Method,
    args: unknown[],
    readonly control: Control,
  ) {
    super(method, args);
    const { resolve } = this;
    this.resolve = (value) => {
      this.settled = true;
      this.onSettled?.();
      resolve(value);
    };
  }

  /** Its items have been read, or what it transferred is gone. */
  get isUnrepeatable(): boolean {
    return Boolean(this.control.flow ?? this.control.transfer?.length);
  }

  override copy(method: Method, args: unknown[]): Call {
    return Object.assign(new ControlledCall(method, args, this.control), { origin: this.origin });
  }
}
