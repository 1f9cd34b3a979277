// Takes a worker process from the end of one farm to the start of the next. src/keep/mod.rs
// describes the steps.

import { builtin } from '../../builtin';
import { messageOf } from '../../errors';
import { setKeeperHooks } from '../../keeper-hooks';
import { native } from '../../native';
import { after, type Cancel, nextTick, now, setImmediate } from '../../timers';
import type { CallLoop, FarmEnd } from '../call-loop';
import type { ParentPipes } from '../parent-pipes';
import { type KeepingConfig, mapDescriptors, type ProcessInit } from '../protocol';
import { HealthCheck } from './health-check';
import { LoadedModules } from './loaded-modules';

/** A parent that is exiting waits this long for a worker's event loop to empty. */
const EXITING_PARENT_WAIT_MS = 100;
const LEFT_HANDLES = 'it has left a timer, a connection or the like open';

// These are captured at load time, because the user's module may replace them.
const chdir = process.chdir.bind(process);
const exit = process.exit.bind(process);
const kill = process.kill.bind(process);
const { parse } = builtin<typeof import('node:path')>('node:path');

/** A runtime that cannot say counts as empty. `HealthCheck` then throws, and the worker is not kept. */
function isEventLoopEmpty(): boolean {
  try {
    return !native().eventLoopState().isAlive;
  } catch {
    return true;
  }
}

export class Keeper {
  private readonly native = native();
  private readonly folder = process.cwd();
  private readonly startedAt = this.native.wallClock() - now();
  private readonly dependencies = new this.native.Dependencies();
  private readonly modules = new LoadedModules();
  private readonly health = new HealthCheck();
  /** When the present farm started or took this worker. */
  private runStartedAt = this.startedAt;
  private runs = 0;
  /** The farm that this worker serves. It is undefined while the worker is kept. */
  private farm: { loop: CallLoop; pipes: ParentPipes; config: KeepingConfig } | undefined;
  private variables: KeepingConfig['variables'] | undefined;
  /** Why the module has asked that this worker not be kept. */
  private refusal: string | undefined;

  /** @param serve Starts to serve a farm that has taken this worker, and calls `begin`. */
  constructor(private readonly serve: (init: ProcessInit) => void) {
    this.native.beginDetached();
    this.dependencies.addPath(process.execPath);
    this.dependencies.addProject(this.folder);
    setKeeperHooks({
      addProject: (folder) => this.dependencies.addProject(folder),
      refuseKeeping: (reason) => (this.refusal = reason),
    });
  }

  /** Call this for each farm, before its first call. */
  begin(loop: CallLoop, pipes: ParentPipes): void {
    const config = loop.config.keeping!;
    this.farm = { loop, pipes, config };
    for (const file of config.files) this.dependencies.addPath(file);
    const [before = config.variables, present] = [this.variables, config.variables];
    for (const name of Object.keys({ ...before, ...present })) {
      if (present[name] === undefined) delete process.env[name];
      else if (present[name] !== before[name]) process.env[name] = present[name];
    }
    this.variables = present;
    if (++this.runs === 2) this.reportExits();
  }

  /** Parks this worker once its event loop is empty, which is when any other worker would exit. */
  readonly onFarmEnd = (end: FarmEnd): void => {
    const giveUp = (): void => {
      this.noteNotKept(LEFT_HANDLES);
      exit(0);
    };
    const cancel: Cancel | undefined = end.isParentExiting
      ? after(EXITING_PARENT_WAIT_MS, giveUp, { ref: false })
      : undefined;
    const park = (): void => {
      process.off('beforeExit', onBeforeExit);
      cancel?.();
      try {
        this.park(end);
      } catch {
        // If the error were rethrown, an `uncaughtException` listener in the user's module could
        // keep this worker alive though it can run no calls. The worker has no call in progress, so
        // killing it loses no work.
        kill(process.pid, 'SIGKILL');
      }
    };
    // The module's own listeners come after this one, and may find more to do.
    const onBeforeExit = (): void => nextTick(() => isEventLoopEmpty() && park());
    process.prependListener('beforeExit', onBeforeExit);
    // Before that event, Node waits for V8's compiler threads, which can take a tenth of a second.
    setImmediate(() => process.listenerCount('beforeExit') === 1 && isEventLoopEmpty() && park());
  };

  /** Returns when the next farm has taken this worker, or exits. */
  private park(end: FarmEnd): void {
    const { loop, pipes, config } = this.farm!;
    loop.beginParking();
    let parking;
    try {
      const problem =
        this.refusal ?? this.health.problem(end, loop.config) ?? this.addDependencies();
      if (problem) return this.noteNotKept(problem);
      parking = new this.native.Parking(this.dependencies, {
        folder: config.folder,
        keepMs: config.ms,
        startedAt: this.startedAt,
        memory: process.memoryUsage.rss(),
        runs: this.runs,
      });
      // A process's working folder cannot be unmounted, nor on Windows removed.
      chdir(parse(process.execPath).root);
    } catch (error) {
      return this.noteNotKept(messageOf(error));
    }
    loop.close(parking.ticket());
    pipes.close();
    this.farm = undefined;
    const handover = parking.wait();
    this.runStartedAt = this.native.wallClock();
    // The module's `exit` listeners need the folder too.
    chdir(this.folder);
    if (!handover) return exit(0);
    const sent = JSON.parse(handover.text) as ProcessInit;
    const init = mapDescriptors(sent, (index) => handover.descriptors[index]!);
    this.native.dieWithParent(init.lifeline);
    this.native.reportSignals();
    this.serve(init);
  }

  /** Adds the modules that this run has loaded. Returns a reason if one may be out of date. */
  private addDependencies(): string | undefined {
    const { files, candidates } = this.modules.takeNew();
    const changed = this.dependencies.addLoaded(files, candidates, this.runStartedAt);
    return changed === null ? undefined : `${changed} changed while it ran`;
  }

  private noteNotKept(reason: string): void {
    const { loop, config } = this.farm!;
    try {
      new this.native.KeptWorkers(config.folder).noteNotKept(loop.config.path, reason);
    } catch {
      // The folder is out of reach, so `soft-assert-workers` could not read the note either.
    }
  }

  /** A farm that has taken this worker learns how it ends only from the worker itself. */
  private reportExits(): void {
    // Node's own listeners for these events come first, and may have replaced a signal's handler.
    const onListenersChanged = (event: unknown): void => {
      if (String(event).startsWith('SIG')) this.native.catchSignals();
    };
    const emitter: NodeJS.EventEmitter = process;
    emitter.on('newListener', onListenersChanged).on('removeListener', onListenersChanged);
    // An `exit` listener may have changed the code since the loop announced it.
    const target = process as unknown as { reallyExit(code?: number): void };
    const reallyExit = target.reallyExit.bind(process);
    target.reallyExit = (code) => {
      this.farm?.loop.announceExitCode(code);
      reallyExit(code);
    };
  }
}
