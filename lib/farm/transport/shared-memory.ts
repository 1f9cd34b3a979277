import { FrameKind, StepKind } from '../../../binding';
import {
  defineMethod,
  type Dialect,
  encodeCall,
  type Message,
  release,
} from '../../codec/messages';
import { deadline, rethrow, setImmediate, setTimeout } from '../../timers';
import { signalWord, type Startup } from '../../worker/protocol';
import { checkTransfer, encodeArguments } from '../call/arguments';
import type { Call } from '../call/call';
import type { Death } from '../workers/child';
import { type Control, ControlledCall } from '../call/controlled-call';
import { Crew } from '../workers/crew';
import { deathError, timeoutError } from './call-errors';
import { Farm } from '../farm';
import { Inbox, type Recipient } from './inbox';
import { memoryLimitInBytes, type Settings } from '../settings';
import { Rounds } from './worker-checks';
import { adopt, adoptStray } from '../call/soft-failures';
import type { PoolExitResult } from '../types';

/** How long calls fail at once after a worker has repeatedly failed to start. */
const COOL_DOWN_MS = 1000;

/** A farm of processes or threads on this machine, reached through shared memory. */
export class LocalFarm extends Farm implements Recipient {
  private readonly dialect: Dialect;
  private readonly crew: Crew;
  private readonly inbox = new Inbox(this.handle, this);
  /** The last death in each worker's place. */
  private readonly deaths: Death[] = [];
  /** `pump` is running or about to. Otherwise the bell is armed, once there has been a call. */
  private pumping = false;
  private rechecking = false;
  /** The shortest timeout that the watchdog allows for. */
  private shortest = Infinity;
  private readonly patrols = new Rounds(
    () => (this.unsettled > 0 ? this.dispatcher.patrol() : this.rest()),
    (worker) => this.stopLate(worker),
  );
  private readonly retirements = new Rounds(
    () => this.dispatcher.retireIdle(this.settings.idleTimeout!),
    () => this.drive(),
  );

  constructor(settings: Settings) {
    const startup: Startup = {
      json: settings.forkOptions.serialization === 'json',
      threads: settings.enableWorkerThreads,
      attaches: true,
      path: settings.path,
      memoryLimit: memoryLimitInBytes(settings.idleMemoryLimit),
      timeout: settings.taskTimeout,
    };
    const args = [JSON.stringify(startup), ...settings.setupArgs];
    const record = encodeCall({ ...startup, attaches: false }, defineMethod('setup'), args);
    super(settings, record.bytes.subarray(0, record.position));
    const { carried } = record;
    release(record);
    this.dialect = startup;
    this.crew = new Crew(settings, this.dispatcher.address()!, carried, {
      bell: () => this.pumping || this.pump(),
      spawned: (worker, pid) => this.dispatcher.setPid(worker, pid),
      dying: (worker) => this.onDying(worker),
      dead: (worker, death) => this.onDead(worker, death),
    });
  }

  async start(): Promise<void> {
    await this.callEach(defineMethod(), [], {});
  }

  getStdout(): NodeJS.ReadableStream {
    return this.crew.output.stdout.stream;
  }

  getStderr(): NodeJS.ReadableStream {
    return this.crew.output.stderr.stream;
  }

  discard(): void {
    this.crew.killAll();
    void this.end();
  }

  takeCarried(worker: number): unknown[] {
    return this.crew.child(worker)!.takeCarried();
  }

  onFrame(kind: FrameKind, worker: number, id: number): void {
    if (kind === FrameKind.Returned || kind === FrameKind.Threw) {
      const call = this.release(id);
      this.crew.settled(worker);
      try {
        if (kind === FrameKind.Returned) this.complete(call, this.inbox.value());
        else call.reject(this.inbox.value());
      } catch (error) {
        call.reject(error);
      }
    } else if (kind === FrameKind.Leaving) {
      this.crew.expectExit(worker);
      if (this.dispatcher.currentCall(worker) === null) this.crew.settled(worker);
    } else if (kind !== FrameKind.Ready) {
      this.onNotice(kind, worker, this.calls.get(id));
    }
  }

  protected async stopWorkers(): Promise<PoolExitResult> {
    this.retirements.stop();
    const result = await this.crew.end();
    this.patrols.stop();
    return result;
  }

  protected check(control: Control): void {
    checkTransfer(control, this.dialect);
  }

  protected perform(kind: StepKind, subject: number): number {
    switch (kind) {
      case StepKind.Encode:
        return this.stage(subject);
      case StepKind.Wake:
        this.crew.child(subject)?.ring();
        break;
      case StepKind.Deliver:
        this.crew
          .child(this.dispatcher.workerOfCall(subject))
          ?.carry(this.calls.get(subject)!.cargo!);
        break;
      case StepKind.Spawn:
        this.crew.spawn(subject);
        if (this.settings.idleTimeout !== undefined) this.retirements.plan(0);
        break;
      case StepKind.Reject:
        this.fail(this.release(subject));
        break;
      case StepKind.Distrust:
        this.crew.child(subject)?.kill();
        break;
    }
    return this.step();
  }

  protected override driven(): void {
    super.driven();
    if (this.calls.size === 0) return;
    this.schedule();
    if (this.settings.taskTimeout !== undefined) this.allowFor(this.settings.taskTimeout);
  }

  protected override admitted(call: ControlledCall, id: number): void {
    super.admitted(call, id);
    this.allowFor(call.control.timeout ?? Infinity);
    call.control.flow?.attach(() => this.signal(call));
  }

  protected override interrupt(call: ControlledCall, worker: number): void {
    call.worker = worker;
    this.signal(call);
    const cancel = deadline(this.crew.grace, () => {
      // The deadline is read first: if the call is still unsettled after that, it is this call's.
      const due = this.dispatcher.deadline(worker);
      if (call.id !== undefined) this.inbox.poll(worker);
      const running = call.id !== undefined && this.dispatcher.currentCall(worker) === call.id;
      if (running && due !== null && this.dispatcher.expire(worker, due))
        this.crew.child(worker)?.kill();
      else if (call.id !== undefined) this.interrupt(call, worker);
      this.drive();
    });
    call.onReleased = cancel;
  }

  protected override enqueue(
    call: Call,
    key: string | undefined,
    priority: number | undefined,
  ): number {
    const control = call instanceof ControlledCall ? call.control : undefined;
    const now = control?.pin === undefined && (this.hasRoom || control?.transfer);
    if (!now) return super.enqueue(call, key, priority);
    const message = this.encode(call);
    if (message === undefined) return this.step();
    const { native, handle } = this;
    const { bytes, position, attachments, carried } = message;
    const id = this.admit(call);
    try {
      // A getter may have ended the farm.
      if (this.ended) return this.step();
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
      this.release(id).reject(error);
      return this.step();
    } finally {
      release(message);
    }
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
    this.release(id);
    return this.step();
  }

  /** Rejects the call if its arguments cannot be sent. */
  private encode(call: Call): Message | undefined {
    try {
      return encodeArguments(this.dialect, call);
    } catch (error) {
      return void call.reject(error);
    }
  }

  private schedule(): void {
    if (this.pumping) return;
    this.pumping = true;
    setImmediate(this.pump);
  }

  /** Reads results, refills the lanes, and either comes back next turn or waits for the bell. */
  private readonly pump = (): void => {
    this.pumping = true;
    const armed = !this.inbox.poll();
    this.drive();
    this.pumping = false;
    if (!armed) this.schedule();
    else if (!this.rechecking && this.dispatcher.awaitsClaims()) {
      this.rechecking = true;
      setTimeout(() => {
        this.rechecking = false;
        this.schedule();
      }, 1);
    }
  };

  /** A frame with a value, that does not end its call. */
  private onNotice(kind: FrameKind, worker: number, call: Call | undefined): void {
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
      else if (kind === FrameKind.Failure) adopt(value, call?.origin);
      else if (kind === FrameKind.Stray) adoptStray(value);
      else if (call instanceof ControlledCall) {
        call.worker = worker;
        call.control.flow?.push(value);
      }
    } catch (error) {
      rethrow(error);
    }
  }

  /** Tells a call's worker how far its stream has been read, and whether to stop. */
  private signal({ id, worker, settled, control }: ControlledCall): void {
    if (id === undefined || worker === undefined) return;
    this.dispatcher.signal(id, signalWord(control.flow?.consumed ?? 0, settled));
    this.crew.child(worker)?.ring();
  }

  private allowFor(timeout: number): void {
    if (timeout >= this.shortest) return;
    this.shortest = timeout;
    this.dispatcher.watch(timeout);
    this.patrols.plan(0);
  }

  private rest(): { workers: [] } {
    this.shortest = Infinity;
    this.dispatcher.watch(undefined);
    return { workers: [] };
  }

  /** The caller hears now, because a thread in a system call is slow to die. */
  private stopLate(worker: number): void {
    this.inbox.drain(worker);
    const call = this.calls.get(this.dispatcher.currentCall(worker) ?? -1);
    call?.reject(timeoutError(call, this.settings, worker));
    this.crew.child(worker)?.kill();
    this.drive();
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
    const call = this.calls.get(this.dispatcher.currentCall(worker) ?? -1);
    if (call instanceof ControlledCall && call.isUnrepeatable)
      this.dispatcher.unrepeatable(call.id!);
    this.dispatcher.leaving(worker);
    this.drive();
  }

  private onDead(worker: number, death: Death): void {
    this.deaths[worker] = death;
    if (this.dispatcher.exited(worker, death.report)) {
      const revive = (): void => {
        this.dispatcher.revive(worker);
        this.drive();
      };
      setTimeout(revive, COOL_DOWN_MS).unref();
    }
    this.drive();
  }
}
