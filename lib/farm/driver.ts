import { StepKind } from '../../binding';
import { native } from '../native';
import { after, rethrow, setImmediate } from '../timers';
import { flushEarlyMessages } from './call/call';
import type { OpenCalls, Step } from './call/open-calls';
import { CoalescedTask } from './coalesced-task';

/**
 * The delay before the loop resumes after a throw, so that a lasting fault does not fill a core.
 */
const RESUME_MS = 10;

/** What the driver needs of a transport. */
export interface DriverTarget {
  /** Carries out one step. Its subject is a call's id or a worker's slot, as `StepKind` says. */
  perform(kind: StepKind, subject: number): void;
  /**
   * Reads a batch of frames, from one worker or from all, and returns whether more may follow. A
   * transport whose results come by callback has no such method.
   */
  readFrames?(worker?: number): boolean;
  /** Called after a poll that leaves calls open. */
  onWaiting?(): void;
  /** Called after steps that leave no call open. */
  onIdle?(): void;
}

/** Something that a caller waits for without returning to the event loop. */
export interface BlockingOperation {
  /** The method's name, for error messages. */
  readonly name: string | undefined;
  readonly isDone: boolean;
  begin(): void;
  /** Ends the operation with this error, unless it is done. `isDone` must be true afterwards. */
  fail(error: unknown): void;
}

/**
 * Runs one farm's loop in the parent. The scheduler in Rust decides what must happen, and gives
 * that out as steps. The driver alone takes steps and reads frames, and it holds what has been
 * postponed.
 *
 * Every event goes through the same order:
 *
 * 1. The scheduler is told what happened. `readFrames` does that for results. For anything else (a
 *    new call, an abort, an exit, a timer), the code that saw it calls the dispatcher.
 * 2. That code calls `drive`, which takes steps until the scheduler has no more.
 * 3. `drive` schedules a poll if calls are open.
 * 4. `drive` runs the postponed actions, oldest first.
 *
 * A poll calls `readFrames`, takes the steps, and runs the postponed actions. It schedules another
 * only if more frames may follow, or the scheduler waits to learn of claims, which send no frame.
 * Otherwise the next frame wakes the event loop, and `onWakeup` polls.
 *
 * Each part can run code of the user's, which can call the farm again:
 *
 * | While                | The user's code is        | A new call or abort | A blocking call |
 * | -------------------- | ------------------------- | ------------------- | --------------- |
 * | `isReading`          | an `onFailure` listener   | is made at once     | is refused      |
 * | `isStepping`         | a getter, a queue, a pool | is postponed        | is refused      |
 * | `isRunningPostponed` | a message listener        | is made at once     | see `canBlock`  |
 *
 * Each of those flags is set by one method, which clears it in `finally`. If the transport or a
 * postponed action throws, the error does not reach the driver's caller: `recover` reports it, and
 * the loop resumes with the next step. So nobody who calls the driver has to clean up after it.
 */
export class Driver {
  /** Whether the segment holds few enough arguments for a new call to be encoded at once. */
  hasRoom = true;
  /** The innermost operation that a caller is blocked on. */
  blockedOn: BlockingOperation | undefined = undefined;
  isStepping = false;
  private isReading = false;
  private isRunningPostponed = false;
  private readonly postponed: (() => void)[] = [];
  private readonly nextStep: () => Step;
  private readonly kindBits = native().STEP_KIND_BITS;

  private readonly pollNextTurn = new CoalescedTask(setImmediate, () => this.poll());
  /** A poll that does not keep the process alive, and lets the event loop sleep first. */
  private readonly pollShortly = new CoalescedTask(
    (run) => after(1, run, { ref: false }),
    () => this.onWakeup(),
  );
  private readonly resume = new CoalescedTask(
    (run) => after(RESUME_MS, run),
    () => this.onWakeup(),
  );
  private readonly flushPostponed = new CoalescedTask(
    (run) => void Promise.resolve().then(run),
    () => {
      this.runPostponed();
      flushEarlyMessages();
    },
  );

  constructor(
    private readonly calls: OpenCalls,
    private readonly target: DriverTarget,
  ) {
    this.nextStep = native().bindNextStep(calls.nativeHandle);
  }

  /**
   * Takes the steps that are due. Inside a step this is not needed, because the loop under way will
   * take them.
   *
   * @param firstStep A step that the addon has already returned. Submitting a call returns one,
   * which saves every call one entry into the addon. Submit only while `isStepping` is false.
   */
  drive(firstStep?: Step): void {
    if (this.isStepping) return;
    this.takeSteps(firstStep);
    if (this.calls.size > 0) this.schedulePoll();
    if (this.postponed.length > 0) this.runPostponed();
  }

  /**
   * Reads one batch of frames, and returns whether more may follow. Call `drive` afterwards.
   *
   * Without a `worker`, this waits briefly for a frame from any. A result of false then means that
   * the next frame will wake the event loop.
   */
  readFrames(worker?: number): boolean {
    const wasReading = this.isReading;
    this.isReading = true;
    try {
      return this.target.readFrames?.(worker) ?? false;
    } catch (error) {
      this.recover(error);
      return false;
    } finally {
      this.isReading = wasReading;
    }
  }

  /** Reads all that a worker has sent. It does not return while the worker keeps sending. */
  readAllFrames(worker: number): void {
    while (this.readFrames(worker));
  }

  /**
   * Polls in the next turn of the event loop, unless a caller is blocked and so polls for itself.
   */
  schedulePoll(): void {
    if (this.target.readFrames && !this.blockedOn) this.pollNextTurn.request();
  }

  /** Called by the event loop when a worker may have sent frames. */
  onWakeup(): void {
    if (!this.pollNextTurn.isPending) this.poll();
  }

  /** Runs `action` now, or after the steps if one is under way. */
  betweenSteps(action: () => void): void {
    if (this.isStepping) this.postponed.push(action);
    else action();
  }

  /**
   * Runs `action` at the end of the next `drive`, or in a microtask if that comes first. Either way
   * it runs before the callbacks of any promise that is settled after this, so a call's messages
   * come before its result.
   */
  postpone(action: () => void): void {
    this.postponed.push(action);
    this.flushPostponed.request();
  }

  /**
   * Whether a call made now could finish before the running code returns. The outcome of a call
   * from a user's `taskQueue` is a postponed action, and those do not run inside one another.
   */
  get canBlock(): boolean {
    if (this.isReading || this.isStepping) return false;
    return !(this.isRunningPostponed && this.calls.externalQueue);
  }

  /**
   * Says that a caller is about to block, and will call `readFrames` and `drive` itself. Pass the
   * result to `endBlocking`, in a `finally`.
   */
  beginBlocking(operation: BlockingOperation): BlockingOperation | undefined {
    const outer = this.blockedOn;
    this.blockedOn = operation;
    return outer;
  }

  /**
   * Undoes `beginBlocking`. After the outermost operation this schedules a poll, because a blocking
   * wait keeps frames from waking the event loop until the next poll.
   */
  endBlocking(outer: BlockingOperation | undefined): void {
    this.blockedOn = outer;
    if (outer) return;
    if (this.calls.size > 0 || this.calls.isEnded) this.schedulePoll();
    // With no call open, the poll is only for what workers send between calls. That is no reason to
    // keep the process alive.
    else this.pollShortly.request();
  }

  private poll(): void {
    const mayHaveMore = this.readFrames();
    this.takeSteps();
    if (this.postponed.length > 0) this.runPostponed();
    if (mayHaveMore) this.pollNextTurn.request();
    else if (this.calls.dispatcher.awaitsClaims()) this.pollShortly.request();
    if (this.calls.size > 0) this.target.onWaiting?.();
  }

  private takeSteps(firstStep?: Step): void {
    const { calls, kindBits, target } = this;
    this.isStepping = true;
    try {
      for (let step = firstStep ?? this.nextStep(); ; step = this.nextStep()) {
        const kind: StepKind = step & ((1 << kindBits) - 1);
        const subject = step >>> kindBits;
        if (kind !== StepKind.Done) target.perform(kind, subject);
        else if (!calls.externalQueue?.submitNext()) {
          // The subject of a `Done` step is 1 if the next call should be encoded at once.
          this.hasRoom = subject === 1;
          break;
        }
      }
      if (calls.size === 0) {
        calls.onEmpty();
        target.onIdle?.();
      }
    } catch (error) {
      this.recover(error);
    } finally {
      this.isStepping = false;
    }
  }

  /** An action may drive the farm and postpone another, which this same loop then runs. */
  private runPostponed(): void {
    if (this.isRunningPostponed) return;
    this.isRunningPostponed = true;
    let started = 0;
    try {
      while (started < this.postponed.length) {
        try {
          this.postponed[started++]!();
        } catch (error) {
          this.recover(error);
        }
      }
    } finally {
      this.postponed.splice(0, started);
      this.isRunningPostponed = false;
    }
  }

  /**
   * Reports an error that no call could be given, and has the loop resume. The error becomes an
   * uncaught exception. A blocked caller gets it instead, because its event loop could not raise
   * it.
   */
  private recover(error: unknown): void {
    this.resume.request();
    if (this.blockedOn && !this.blockedOn.isDone) this.blockedOn.fail(error);
    else rethrow(error);
  }
}
