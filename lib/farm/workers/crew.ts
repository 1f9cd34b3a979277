import type { Socket } from 'node:net';
import { codedError, messageOf, propertyOf } from '../../errors';
import type { PoolExitResult } from '../types';
import type { Child, ChildEvents, Death, Ending, Home, Spawn } from './child';
import type { Output } from './output';

/** From SIGTERM to SIGKILL. */
const KILL_DELAY_MS = 500;

export interface CrewEvents {
  bell(): void;
  /** The supervisor has rung. A worker may be late. */
  news(): void;
  /** Whether the worker has run a call, or has one now. */
  isUsed(worker: number): boolean;
  /** The worker runs no more code. `describe` frees its place, once what it sent has been read. */
  dead(worker: number, describe: () => Death): void;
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

/** Starts and stops a farm's workers, and hands out their output. */
export class Crew {
  private readonly members: (Member | undefined)[] = [];
  /** Each is there once it has been asked for. */
  private readonly outputs: (Output | undefined)[] = [];
  private bell: Socket | undefined;
  private readonly spawnChild: Spawn;
  private ending = false;
  private closed = false;
  private forceExited = false;
  private onEmpty: (() => void) | undefined;

  /** @param startCargo The parts of `setupArgs` that go by MessagePort. */
  constructor(
    private readonly home: Home,
    private readonly address: string,
    private readonly startCargo: unknown[] | undefined,
    private readonly events: CrewEvents,
  ) {
    const { settings } = home;
    this.spawnChild = settings.enableWorkerThreads
      ? (require('./thread') as typeof import('./thread')).spawnThread
      : (require('./process') as typeof import('./process')).spawnProcess;
    for (let worker = 0; worker < settings.minWorkers; worker++) this.spawn(worker);
  }

  get isEmpty(): boolean {
    return !this.members.some(Boolean);
  }

  child(worker: number): Child | undefined {
    return this.members[worker]?.child;
  }

  /** @param index 0 for stdout, 1 for stderr. */
  output(index: number): Output {
    if (this.outputs[index]) return this.outputs[index];
    // A thread rings for itself.
    if (!this.home.settings.enableWorkerThreads) this.listen();
    const { Output } = require('./output') as typeof import('./output');
    const output = (this.outputs[index] = new Output(this.home.supervisor, index));
    if (this.closed) void output.end();
    return output;
  }

  flushOutput(): void {
    for (const output of this.outputs) output?.flush();
  }

  /** From now on, the supervisor can wake the event loop. */
  listen(): void {
    if (this.bell || this.closed) return;
    const { openBell } = require('./bell') as typeof import('./bell');
    this.bell = openBell(this.home.supervisor, () => {
      this.events.news();
      this.printed();
    });
  }

  /** Finds the dead, for a caller that is blocked. */
  look(): void {
    for (const member of [...this.members]) if (!member?.exited) member?.child?.look();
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
    const place = { address: this.address, workers: this.home.settings.numWorkers, worker };
    try {
      member.child = this.spawnChild(this.home, place, events);
      if (this.startCargo) member.child.carry({ values: this.startCargo });
    } catch (error) {
      this.home.agenda.deadline(0, () => events.exit({ error: this.explain(error) }, ''));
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

  killAll(): void {
    for (const member of this.members) member?.child?.kill();
  }

  /** The workers have been told to leave. Resolves when they are gone and their output is read. */
  async end(): Promise<PoolExitResult> {
    this.ending = true;
    for (const worker of this.members.keys()) this.dismiss(worker);
    if (!this.isEmpty) await new Promise<void>((resolve) => (this.onEmpty = resolve));
    this.closed = true;
    this.bell?.destroy();
    this.home.supervisor.close();
    await Promise.all(this.outputs.map((output) => output?.end()));
    return { forceExited: this.forceExited };
  }

  /** Gives a worker the grace period to exit, then makes it. */
  dismiss(worker: number): void {
    const member = this.members[worker];
    if (!member || member.exited || member.reprieve) return;
    const { agenda, settings } = this.home;
    member.child?.hurry();
    member.reprieve = agenda.deadline(settings.grace, () => {
      member.forced = true;
      // One that had no call and is still loading, only to look for `teardown`, has leaked nothing.
      this.forceExited ||= this.ending && (member.leaving || this.events.isUsed(worker));
      member.child?.terminate();
      member.reprieve = agenda.deadline(KILL_DELAY_MS, () => member.child?.kill());
    });
  }

  private readonly printed = (): void => {
    for (const output of this.outputs) output?.poke();
  };

  private follow(worker: number, member: Member): ChildEvents {
    return {
      bell: this.events.bell,
      printed: this.printed,
      exit: (ending, stderr) => {
        member.exited = true;
        member.reprieve?.();
        this.events.dead(worker, () => {
          this.members[worker] = undefined;
          return this.describe(member, ending, stderr);
        });
        if (this.isEmpty) this.onEmpty?.();
      },
    };
  }

  /** Node 20 does not say which permission is missing. */
  private explain(error: unknown): unknown {
    if (propertyOf(error, 'code') !== 'ERR_ACCESS_DENIED') return error;
    let flag = this.home.settings.enableWorkerThreads ? '--allow-worker' : '--allow-child-process';
    // On Windows, a process's output goes through pipes that are opened as files.
    if (String(propertyOf(error, 'resource')).includes('\\pipe\\'))
      flag += ' --allow-fs-write=\\\\.\\pipe\\soft-assert-*';
    const message = `Node's permission model forbids it. Run with ${flag}`;
    return codedError('ERR_ACCESS_DENIED', message, { cause: error });
  }

  private describe(member: Member, { error, ...ending }: Ending, stderr: string): Death {
    const cause = member.cause ?? error;
    const code = propertyOf(error, 'code');
    const report = {
      ...ending,
      thread: this.home.settings.enableWorkerThreads,
      stderr,
      errorCode: typeof code === 'string' ? code : undefined,
      errorMessage: cause === undefined ? undefined : messageOf(cause),
      forced: member.forced,
    };
    return { report, cause };
  }
}
