import { codedError, messageOf, propertyOf } from '../../errors';
import { deadline, setImmediate } from '../../timers';
import type { Child, ChildEvents, Death, Ending, Spawn } from './child';
import type { Settings } from '../settings';
import { LineJoiner, Tail } from './output/lines';
import { Output } from './output/output';
import type { PoolExitResult } from '../types';

/** From SIGTERM to SIGKILL. */
const KILL_DELAY_MS = 500;
/** A worker's own children may hold its output open. Its death is not kept waiting for them. */
const LAST_OUTPUT_MS = 100;

export interface CrewEvents {
  bell(): void;
  /** Whether the worker has run a call, or has one now. */
  isUsed(worker: number): boolean;
  spawned(worker: number, pid: number | undefined): void;
  /** The worker runs no more code, and what it sent can still be read. */
  dying(worker: number): void;
  /** Its place is free. */
  dead(worker: number, death: Death): void;
}

interface Member {
  child: Child | undefined;
  /** It will exit after its present call. */
  leaving: boolean;
  exited: boolean;
  forced: boolean;
  cause: unknown;
  /** Cancels the next step against it: termination, then the kill. */
  reprieve: (() => void) | undefined;
}

/** Starts and stops a farm's workers, and gathers their output. */
export class Crew {
  readonly output = { stdout: new Output(), stderr: new Output() };
  private readonly members: (Member | undefined)[] = [];
  /** Dead, but with output still open. */
  private readonly lingering = new Set<Child>();
  private readonly spawnChild: Spawn;
  private ending = false;
  private forceExited = false;
  private onEmpty: (() => void) | undefined;

  /** @param startCargo The parts of `setupArgs` that go by MessagePort. */
  constructor(
    private readonly settings: Settings,
    private readonly address: string,
    private readonly startCargo: unknown[] | undefined,
    private readonly events: CrewEvents,
  ) {
    this.spawnChild = settings.enableWorkerThreads
      ? (require('./thread') as typeof import('./thread')).spawnThread
      : (require('./process') as typeof import('./process')).spawnProcess;
    for (let worker = 0; worker < settings.minWorkers; worker++) this.spawn(worker);
  }

  child(worker: number): Child | undefined {
    return this.members[worker]?.child;
  }

  spawn(worker: number): void {
    const member: Member = {
      child: undefined,
      leaving: false,
      exited: false,
      forced: false,
      cause: undefined,
      reprieve: undefined,
    };
    this.members[worker] = member;
    const events = this.follow(worker, member);
    const place = { address: this.address, workers: this.settings.numWorkers, worker };
    try {
      member.child = this.spawnChild(this.settings, place, events);
      if (this.startCargo) member.child.carry({ values: this.startCargo });
      this.events.spawned(worker, member.child.pid);
    } catch (error) {
      setImmediate(() => {
        events.exit({ error: this.explain(error) });
        events.close();
      });
    }
  }

  /** The worker will exit once its present call has settled. */
  expectExit(worker: number): void {
    this.members[worker]!.leaving = true;
  }

  settled(worker: number): void {
    if (this.members[worker]!.leaving) this.dismiss(worker);
  }

  /** Names the uncaught error of which the worker is dying. */
  blame(worker: number, cause: unknown): void {
    this.members[worker]!.cause = cause;
  }

  /** Kills a worker that has not exited by itself within `ms`. */
  killAfter(worker: number, ms: number): void {
    const member = this.members[worker];
    if (!member || member.exited) return;
    member.child?.resumeOutput();
    if (ms === 0) member.child?.kill();
    else member.reprieve ??= deadline(ms, () => member.child?.kill());
  }

  killAll(): void {
    for (const member of this.members) member?.child?.kill();
  }

  /** The workers have been told to leave. Resolves when they are gone and their output is read. */
  async end(): Promise<PoolExitResult> {
    this.ending = true;
    for (const worker of this.members.keys()) this.dismiss(worker);
    if (this.members.some(Boolean)) await new Promise<void>((resolve) => (this.onEmpty = resolve));
    for (const child of this.lingering) child.abandon();
    await Promise.all([this.output.stdout.end(), this.output.stderr.end()]);
    return { forceExited: this.forceExited };
  }

  /** Gives a worker the grace period to exit, then makes it. */
  dismiss(worker: number): void {
    const member = this.members[worker];
    if (!member || member.exited || member.reprieve) return;
    member.child?.resumeOutput();
    member.reprieve = deadline(this.settings.grace, () => {
      member.forced = true;
      // One that had no call and is still loading, only to look for `teardown`, has leaked nothing.
      this.forceExited ||= this.ending && (member.leaving || this.events.isUsed(worker));
      member.child?.terminate();
      member.reprieve = deadline(KILL_DELAY_MS, () => member.child?.kill());
    });
  }

  private follow(worker: number, member: Member): ChildEvents {
    const joiners = {
      stdout: new LineJoiner((lines) => this.output.stdout.write(lines)),
      stderr: new LineJoiner((lines) => this.output.stderr.write(lines)),
    };
    const tail = new Tail();
    let ending: Ending;
    let cancelWait: () => void;
    const bury = (): void => {
      cancelWait();
      joiners.stdout.flush();
      joiners.stderr.flush();
      if (this.members[worker] !== member) return;
      this.members[worker] = undefined;
      this.events.dead(worker, this.describe(member, ending, tail.text()));
      if (!this.members.some(Boolean)) this.onEmpty?.();
    };
    return {
      bell: this.events.bell,
      output: (stream, chunk, resume) => {
        if (stream === 'stderr') tail.add(chunk);
        joiners[stream].add(chunk);
        // One that is on its way out has only so long, and its last words explain its death.
        const hurried = member.exited || member.reprieve !== undefined;
        return hurried || this.output[stream].hasRoom(resume);
      },
      exit: (how) => {
        ending = how;
        member.exited = true;
        member.reprieve?.();
        member.child?.resumeOutput();
        if (member.child) this.lingering.add(member.child);
        cancelWait = deadline(LAST_OUTPUT_MS, bury);
        this.events.dying(worker);
      },
      close: () => {
        this.lingering.delete(member.child!);
        bury();
      },
    };
  }

  /** Node 20 does not say which permission is missing. */
  private explain(error: unknown): unknown {
    if (propertyOf(error, 'code') !== 'ERR_ACCESS_DENIED') return error;
    const flag = this.settings.enableWorkerThreads ? '--allow-worker' : '--allow-child-process';
    const message = `Node's permission model forbids it. Run with ${flag}`;
    return codedError('ERR_ACCESS_DENIED', message, { cause: error });
  }

  private describe(member: Member, { error, ...ending }: Ending, stderr: string): Death {
    const cause = member.cause ?? error;
    const code = propertyOf(error, 'code');
    const report = {
      ...ending,
      thread: this.settings.enableWorkerThreads,
      stderr,
      errorCode: typeof code === 'string' ? code : undefined,
      errorMessage: cause === undefined ? undefined : messageOf(cause),
      forced: member.forced,
    };
    return { report, cause };
  }
}
