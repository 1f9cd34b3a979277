import { type Dispatcher, FrameKind, type Handle, StepKind } from '../../../binding';
import {
  defineMethod,
  type Dialect,
  encodeCall,
  type Message,
  release,
  warningOf,
} from '../../codec/messages';
import { codedError } from '../../errors';
import { native } from '../../native';
import { after, deadline, MAX_DELAY, rethrow, setImmediate } from '../../timers';
import { signalWord, type Startup } from '../../worker/protocol';
import type { Abortable } from '../call/aborts';
import type { Call, Control } from '../call/call';
import type { OpenCalls } from '../call/open-calls';
import { adopt, adoptStray } from '../call/soft-failures';
import { memoryLimitInBytes, type Settings } from '../settings';
import type { PoolExitResult } from '../types';
import type { Death } from '../workers/child';
import { Crew } from '../workers/crew';
import { deathError, timeoutError } from './call-errors';
import { Inbox, type Recipient } from './inbox';
import { StallWatch } from './stall-watch';
import { StreamJam } from './stream-jam';
import { Timeouts } from './timeouts';
import {
  checkTransfer,
  type Driver,
  emptiedWarner,
  openDispatcher,
  type Transport,
} from './transport';
import { WorkerChecks } from './worker-checks';

/** How long calls fail at once after a worker has repeatedly failed to start. */
const COOL_DOWN_MS = 1000;

/** Reaches processes or threads on this machine through shared memory. */
export class SharedMemory implements Transport, Recipient {
  readonly dispatcher: Dispatcher;
  private readonly native = native();
  private readonly handle: Handle<'farm'>;
  private readonly dialect: Dialect;
  private readonly crew: Crew;
  private readonly inbox: Inbox;
  private readonly timeouts: Timeouts;
  private readonly stalls: StallWatch;
  /** There from the first stream on. */
  private streamJam: StreamJam | undefined;
  /** The last death in each worker's place. */
  private readonly deaths: Death[] = [];
  /** `pump` is running or about to. Otherwise the bell is armed, once there has been a call. */
  private pumping = false;
  private rechecking = false;
  private readonly warnOfEmptied = emptiedWarner();
  private readonly retirements = new WorkerChecks(
    () => this.dispatcher.retireIdle(this.settings.idleTimeout!),
    (worker) => {
      this.crew.dismiss(worker);
      this.driver.drive();
    },
  );

  constructor(
    private readonly settings: Settings,
    private readonly calls: OpenCalls,
    private readonly driver: Driver,
  ) {
    const startup: Startup = {
      json: settings.forkOptions.serialization === 'json',
      threads: settings.enableWorkerThreads,
      attaches: true,
      path: settings.path,
      memoryLimit: memoryLimitInBytes(settings.idleMemoryLimit),
      timeout: settings.taskTimeout,
      grace: Math.min(settings.grace, MAX_DELAY),
    };
    const args = [JSON.stringify(startup), ...settings.setupArgs];
    const record = encodeCall({ ...startup, attaches: false }, defineMethod('setup'), args);
    this.dispatcher = openDispatcher(settings, record.bytes.subarray(0, record.position));
    const { carried } = record;
    release(record);
    this.dialect = startup;
    this.handle = this.dispatcher.handle();
    this.inbox = new Inbox(this.handle, this);
    this.timeouts = new Timeouts(this.dispatcher, driver, (worker) => this.stopLate(worker));
    this.stalls = new StallWatch(this.dispatcher, settings, {
      timeout: () => Math.min(this.timeouts.shortest, settings.taskTimeout ?? Infinity),
      revoke: (worker) => this.crew.child(worker)?.revoke(),
      evict: (worker, starting, ms) => this.evict(worker, starting, ms),
      checked: () => {
        driver.drive();
        this.streamJam?.check(driver.unsettled);
        return driver.unsettled > 0;
      },
    });
    this.crew = new Crew(settings, this.dispatcher.address()!, carried, {
      bell: () => this.pumping || this.pump(),
      isUsed: (worker) =>
        this.dispatcher.isReady(worker) || this.dispatcher.currentCall(worker) !== null,
      spawned: (worker, pid) => this.dispatcher.setPid(worker, pid),
      dying: (worker) => this.onDying(worker),
      dead: (worker, death) => this.onDead(worker, death),
    });
  }

  getStdout(): NodeJS.ReadableStream {
    return this.crew.output.stdout.stream;
  }

  getStderr(): NodeJS.ReadableStream {
    return this.crew.output.stderr.stream;
  }

  kill(): void {
    this.crew.killAll();
  }

  takeCarried(worker: number): unknown[] {
    return this.crew.child(worker)!.takeCarried();
  }

  onFrame(kind: FrameKind, worker: number, id: number): void {
    if (kind === FrameKind.Returned || kind === FrameKind.Threw) {
      const call = this.calls.release(id);
      this.crew.settled(worker);
      try {
        if (kind === FrameKind.Returned) this.calls.complete(call, this.inbox.value());
        else call.reject(this.inbox.value());
      } catch (error) {
        call.reject(error);
      }
    } else if (kind === FrameKind.Leaving) {
      this.crew.expectExit(worker);
      if (this.dispatcher.currentCall(worker) === null) this.crew.settled(worker);
    } else if (kind !== FrameKind.Ready) {
      this.onNotice(kind, worker, id);
    }
  }

  async end(): Promise<PoolExitResult> {
    this.retirements.stop();
    // Even a farm that has had no call must hear that its workers are leaving.
    this.awaitResults();
    const result = await this.crew.end();
    this.timeouts.stop();
    return result;
  }

  check(control: Control): void {
    checkTransfer(control, this.dialect);
    if (control.flow)
      this.streamJam ??= new StreamJam(this.dispatcher, this.calls, this.settings.numWorkers);
    // Now, because a stuck worker may keep the call from ever being encoded.
    if (control.timeout !== undefined) this.timeouts.allowFor(control.timeout);
  }

  perform(kind: StepKind, subject: number): number {
    switch (kind) {
      case StepKind.Encode:
        return this.stage(subject);
      case StepKind.Wake:
        this.crew.child(subject)?.ring();
        break;
      case StepKind.Deliver:
        this.deliver(subject);
        break;
      case StepKind.Spawn:
        this.crew.spawn(subject);
        if (this.settings.idleTimeout !== undefined) this.retirements.plan(0);
        break;
      case StepKind.Reject:
        this.fail(this.calls.release(subject));
        break;
      case StepKind.Distrust:
        this.crew.child(subject)?.kill();
        break;
    }
    return this.step();
  }

  awaitResults(): void {
    if (this.pumping) return;
    this.pumping = true;
    setImmediate(this.pump);
    this.stalls.start();
  }

  interrupt(call: Abortable, worker: number): void {
    this.signal(call.id!, call, worker);
    const cancel = deadline(this.settings.grace, () => {
      // The deadline is read first: if the call is still unsettled after that, it is this call's.
      const due = this.dispatcher.deadline(worker);
      if (call.id !== undefined) this.inbox.poll(worker);
      const running = call.id !== undefined && this.dispatcher.currentCall(worker) === call.id;
      if (running && due !== null && this.dispatcher.expire(worker, due))
        this.crew.child(worker)?.kill();
      else if (call.id !== undefined) this.interrupt(call, worker);
      this.driver.drive();
    });
    call.onReleased = cancel;
  }

  /** Encodes the call at once, and queues it with its bytes. Behind a backlog, that waits. */
  submitEarly(call: Call, hasRoom: boolean): number | undefined {
    if (!hasRoom && !call.control.transfer) return undefined;
    const message = this.encode(call);
    if (message === undefined) return this.step();
    const { native, handle } = this;
    const { key, priority } = call;
    const { bytes, position, attachments, carried } = message;
    const id = this.calls.admit(call);
    try {
      // A getter may have ended the farm.
      if (this.driver.ended) return this.step();
      return key === undefined && priority === undefined && !attachments && !carried
        ? native.submitBytes(handle, id, bytes, position)
        : native.submitParts(
            handle,
            id,
            bytes,
            position,
            key,
            priority,
            attachments,
            carried && true,
          );
    } catch (error) {
      this.calls.release(id).reject(error);
      return this.step();
    } finally {
      release(message);
    }
  }

  private step(): number {
    return this.native.step(this.handle);
  }

  private deliver(id: number): void {
    const cargo = this.calls.get(id)!.cargo!;
    if (cargo.transfer) this.dispatcher.unrepeatable(id);
    this.crew.child(this.dispatcher.workerOfCall(id))?.carry(cargo);
  }

  private stage(id: number): number {
    const call = this.calls.get(id)!;
    const message = this.encode(call);
    if (message !== undefined) {
      try {
        const { bytes, position, attachments, carried } = message;
        return this.native.stage(this.handle, id, bytes, position, attachments, carried && true);
      } catch (error) {
        call.reject(error);
      } finally {
        release(message);
      }
    }
    this.dispatcher.withdraw(id);
    this.calls.release(id);
    return this.step();
  }

  /** Rejects the call if its arguments cannot be sent. */
  private encode(call: Call): Message | undefined {
    const timeout = call.control.timeout ?? this.settings.taskTimeout;
    if (timeout !== undefined) this.timeouts.allowFor(timeout);
    try {
      const { args } = call;
      const message = call.encode(this.dialect);
      if (message.emptied !== undefined) {
        this.warnOfEmptied(() =>
          warningOf(message, args, `the arguments of ${call.method.name}()`),
        );
      }
      return message;
    } catch (error) {
      return void call.reject(error);
    }
  }

  /** Reads results, refills the lanes, and either comes back next turn or waits for the bell. */
  private readonly pump = (): void => {
    this.pumping = true;
    const armed = !this.inbox.poll();
    this.driver.drive();
    this.pumping = false;
    if (this.calls.size > 0) this.stalls.start();
    if (!armed) this.awaitResults();
    else if (!this.rechecking && this.dispatcher.awaitsClaims()) {
      this.rechecking = true;
      after(1, () => {
        this.rechecking = false;
        this.awaitResults();
      });
    }
  };

  /** A frame with a value, that does not end its call. */
  private onNotice(kind: FrameKind, worker: number, id: number): void {
    const call = this.calls.get(id);
    let value: unknown;
    try {
      value = this.inbox.value();
    } catch (error) {
      if (kind === FrameKind.Custom || kind === FrameKind.Item) return call?.reject(error);
      value = kind === FrameKind.Fatal ? error : { error, groups: [] };
    }
    try {
      if (kind === FrameKind.Custom) call?.emit(value);
      else if (kind === FrameKind.Fatal) this.crew.blame(worker, value);
      else if (kind === FrameKind.Failure) adopt(value, call);
      else if (kind === FrameKind.Warning)
        (call?.control.onEmptied ?? this.warnOfEmptied)(String(value));
      else if (kind === FrameKind.Stray) adoptStray(value);
      else call?.control.flow?.push(value, () => this.signal(id, call, worker));
    } catch (error) {
      rethrow(error);
    }
  }

  /** Tells a call's worker how far its stream has been read, and whether to stop. */
  private signal(id: number, call: Call, worker: number): void {
    if (this.calls.get(id) !== call) return;
    this.dispatcher.signal(id, signalWord(call.control.flow?.consumed ?? 0, call.isAnswered));
    this.crew.child(worker)?.ring();
  }

  /** The caller hears now, because a thread in a system call is slow to die. */
  private stopLate(worker: number): void {
    this.inbox.drain(worker);
    const call = this.calls.get(this.dispatcher.currentCall(worker) ?? -1);
    call?.reject(timeoutError(call, this.settings, worker));
    this.crew.killAfter(worker, this.dispatcher.graceLeft(worker));
    this.driver.drive();
  }

  private evict(worker: number, starting: boolean, ms: number): void {
    if (starting) {
      const message = `Loading ${this.settings.path} and running its setup exceeded setupTimeout (${ms} ms)`;
      this.crew.blame(worker, codedError('ERR_TASK_TIMEOUT', message));
    } else {
      const message = `Worker ${worker + 1} was stuck between calls for over ${ms} ms, and was replaced. Look for a timer or callback in ${this.settings.path} that never returns`;
      process.emitWarning(message, { code: 'ERR_WORKER_STUCK' });
    }
    this.crew.child(worker)?.kill();
  }

  private fail(call: Call): void {
    const rejection = this.dispatcher.takeRejection()!;
    const error =
      rejection.code === 'ERR_TASK_TIMEOUT'
        ? timeoutError(call, this.settings, rejection.worker)
        : deathError(rejection, this.deaths[rejection.worker]!, call.method.name ?? 'start');
    if (error.code === 'ERR_FARM_ENDED') call.abandon(error);
    else call.reject(error);
  }

  private onDying(worker: number): void {
    this.dispatcher.setPid(worker, undefined);
    this.inbox.drain(worker);
    const id = this.dispatcher.currentCall(worker);
    const call = this.calls.get(id ?? -1);
    const retries = call?.control.retries;
    if (call?.isUnrepeatable) this.dispatcher.unrepeatable(id!);
    if (retries !== undefined) this.dispatcher.limitRetries(id!, Math.min(retries, 2 ** 32 - 1));
    this.dispatcher.leaving(worker);
    this.driver.drive();
  }

  private onDead(worker: number, death: Death): void {
    this.deaths[worker] = death;
    if (this.dispatcher.exited(worker, death.report)) {
      const revive = (): void => {
        this.dispatcher.revive(worker);
        this.driver.drive();
      };
      after(COOL_DOWN_MS, revive, { ref: false });
    }
    this.driver.drive();
  }
}
