import { Field, FrameKind, StepKind } from '../../binding';
import { Decoder } from '../codec/decoder';
import { defineMethod, type Dialect, encodeCall, type Message, release } from '../codec/messages';
import { setImmediate, setTimeout } from '../timers';
import type { Startup } from '../worker/protocol';
import { Call } from './call';
import type { Death } from './child';
import { Crew } from './crew';
import { deathError } from './death';
import { Farm } from './farm';
import { memoryLimitInBytes, type Settings } from './options';
import type { PoolExitResult } from './types';

/** The most frames read between two turns of the event loop. */
const BATCH = 1024;
/** How long calls fail at once after a worker has repeatedly failed to start. */
const COOL_DOWN_MS = 1000;

/** A farm of processes or threads on this machine, reached through shared memory. */
export class LocalFarm extends Farm {
  private readonly dialect: Dialect;
  private readonly crew: Crew;
  private readonly inbox = new Decoder(256 << 10);
  private readonly index = new Uint32Array(BATCH * Field.Count);
  /** The last death in each worker's place. */
  private readonly deaths: Death[] = [];
  /** `pump` is running or about to. Otherwise, if there are calls, the bell is armed. */
  private pumping = false;
  private rechecking = false;
  /** The worker whose frame is being decoded. */
  private sender = 0;

  constructor(settings: Settings) {
    const startup: Startup = {
      json: settings.forkOptions.serialization === 'json',
      threads: settings.enableWorkerThreads,
      attaches: true,
      path: settings.path,
      memoryLimit: memoryLimitInBytes(settings.idleMemoryLimit),
    };
    const args = [JSON.stringify(startup), ...settings.setupArgs];
    const record = encodeCall({ ...startup, attaches: false }, defineMethod('setup'), args);
    super(settings, record.bytes.subarray(0, record.position));
    const { carried } = record;
    release(record);
    this.dialect = startup;
    this.inbox.source = {
      takeCarried: () => this.crew.child(this.sender)!.takeCarried(),
      readAttachment: (into) => this.native.receiveAttachment(this.handle, this.sender, into),
    };
    this.crew = new Crew(settings, this.dispatcher.address()!, carried, {
      bell: () => this.pumping || this.pump(),
      dying: (worker) => this.onDying(worker),
      dead: (worker, death) => this.onDead(worker, death),
    });
  }

  async start(): Promise<void> {
    const prepare = defineMethod();
    const calls = Array.from({ length: this.settings.numWorkers }, () => new Call(prepare, []));
    this.betweenSteps(() => {
      calls.forEach((call, worker) => this.dispatcher.submitTo(this.calls.add(call), worker));
      this.drive();
    });
    await Promise.all(calls.map((call) => call.promise));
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

  protected stopWorkers(): Promise<PoolExitResult> {
    return this.crew.end();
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
          ?.carry(this.calls.get(subject)!.carried!);
        break;
      case StepKind.Spawn:
        this.crew.spawn(subject);
        break;
      case StepKind.Reject:
        this.fail(this.calls.take(subject));
        break;
      case StepKind.Distrust:
        this.crew.child(subject)?.kill();
        break;
    }
    return this.step();
  }

  protected override driven(): void {
    if (this.pumping || this.calls.size === 0) return;
    this.pumping = true;
    setImmediate(this.pump);
  }

  protected override enqueue(
    call: Call,
    key: string | undefined,
    priority: number | undefined,
  ): number {
    if (!this.hasRoom) return super.enqueue(call, key, priority);
    const message = this.encode(call);
    if (message === undefined) return this.step();
    const { native, handle } = this;
    const { bytes, position, attachments, carried } = message;
    const id = this.calls.add(call);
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
      this.calls.take(id).reject(error);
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
    this.calls.take(id);
    return this.step();
  }

  /** Rejects the call if its arguments cannot be sent. */
  private encode(call: Call): Message | undefined {
    try {
      const message = encodeCall(this.dialect, call.method, call.args!);
      call.args = undefined;
      call.carried = message.carried;
      return message;
    } catch (error) {
      return void call.reject(error);
    }
  }

  private fail(call: Call): void {
    const rejection = this.dispatcher.takeRejection()!;
    const error = deathError(
      rejection,
      this.deaths[rejection.worker]!,
      call.method.name ?? 'start',
    );
    if (error.code === 'ERR_FARM_ENDED') call.abandon(error);
    else call.reject(error);
  }

  /** Reads results, refills the lanes, and either comes back next turn or waits for the bell. */
  private readonly pump = (): void => {
    this.pumping = true;
    const armed = !this.read(undefined);
    const { size } = this.calls;
    this.drive();
    this.pumping = false;
    if (!armed || this.calls.size > size) this.driven();
    else if (!this.rechecking && this.dispatcher.awaitsClaims()) {
      this.rechecking = true;
      setTimeout(this.recheck, 1);
    }
  };

  private readonly recheck = (): void => {
    this.rechecking = false;
    this.driven();
  };

  /** Handles one batch of frames. False if there was nothing to read. */
  private read(only: number | undefined): boolean {
    const { inbox, index } = this;
    const count = this.native.receive(this.handle, inbox.bytes, index, only);
    if (count < 0) inbox.reserve(-count);
    for (let row = 0, at = 0; row < count * Field.Count; row += Field.Count) {
      const length = index[row + Field.Length]!;
      this.onFrame(
        index[row + Field.Kind]!,
        index[row + Field.Worker]!,
        index[row + Field.Call]!,
        at,
        length,
      );
      at += length;
    }
    if (count > 0) inbox.trim();
    return count !== 0;
  }

  private onFrame(kind: FrameKind, worker: number, id: number, at: number, length: number): void {
    if (kind === FrameKind.Ready) return;
    if (kind === FrameKind.Leaving) return this.crew.expectExit(worker);
    const settles = kind === FrameKind.Returned || kind === FrameKind.Threw;
    if (settles) this.crew.settled(worker);
    let value: unknown;
    try {
      this.sender = worker;
      this.inbox.open(at, length);
      value = this.inbox.body();
    } catch (error) {
      if (settles) this.calls.take(id).reject(error);
      else if (kind === FrameKind.Custom) this.calls.get(id)?.reject(error);
      return;
    }
    if (kind === FrameKind.Returned) this.calls.take(id).resolve(value);
    else if (kind === FrameKind.Threw) this.calls.take(id).reject(value);
    else if (kind === FrameKind.Custom) this.calls.get(id)?.emit(value);
    else this.crew.blame(worker, value);
  }

  private onDying(worker: number): void {
    while (this.read(worker));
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
