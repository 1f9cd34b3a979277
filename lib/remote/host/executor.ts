import { defineMethod, type Method } from '../codec/messages';
import { codedError, propertyOf } from '../errors';
import { Farm } from '../farm/farm';
import { resolveSettings } from '../farm/settings';
import type { PromiseWithCustomMessage } from '../farm/types';
import { ledger } from '../node/ledger';
import { deadline } from '../timers';
import type { readJob, ReplyKind } from './format';

type Job = ReturnType<typeof readJob>;

/** How long a farm for other `setupArgs` than none is kept unused. */
const UNUSED_MS = 60_000;

interface Entry {
  farm: Farm;
  users: number;
  keep?: () => void;
}

/** Runs a host's jobs on local farms: one for each `setupArgs` and serialization that callers use. */
export class Executor {
  private readonly methods: Map<string, Method>;
  private readonly farms = new Map<string, Entry>();
  /** The key of the call that is being made. */
  private key: string | null = null;

  constructor(
    private readonly path: string,
    names: readonly string[],
    private readonly numWorkers: number,
  ) {
    const callable = names.filter((name) => !/^_|^(setup|teardown)$/.test(name));
    this.methods = new Map(callable.map((name) => [name, defineMethod(name)]));
  }

  /** Resolves with the result, after `reply` has had the custom messages and soft failures. */
  async run(
    job: Job,
    signal: AbortSignal,
    reply: (kind: ReplyKind, value: unknown) => void,
  ): Promise<unknown> {
    const method = this.methods.get(job.method);
    if (!method) {
      const message = `Cannot call ${job.method}(): the host's module, ${this.path}, exports no function of that name`;
      throw codedError('ERR_UNKNOWN_METHOD', message, undefined, TypeError);
    }
    const id = `${job.json} ${job.setup ?? ''}`;
    const entry = this.farms.get(id) ?? this.open(id, job);
    entry.keep?.();
    entry.users++;
    const context = ledger.open();
    try {
      for (let attempt = 1; ; attempt++) {
        this.key = job.key ?? null;
        const control = { signal, timeout: job.timeout };
        const call: PromiseWithCustomMessage<unknown> = ledger.run(context, () =>
          entry.farm.call(method, job.args, control),
        );
        call.UNSTABLE_onCustomMessage!((message) => reply('message', message));
        try {
          return await call;
        } catch (error) {
          // Retries are the caller's to set, so the farm makes none.
          if (
            propertyOf(error, 'code') !== 'ERR_WORKER_CRASHED' ||
            propertyOf(error, 'type') !== 'WorkerError'
          )
            throw error;
          if (attempt > job.retries) throw recount(error as Error, attempt);
        }
      }
    } finally {
      for (const failure of context.scope.close()?.entries() ?? []) reply('failure', failure);
      if (--entry.users === 0 && job.setup)
        entry.keep = deadline(UNUSED_MS, () => void this.close(id));
    }
  }

  async end(): Promise<void> {
    await Promise.all([...this.farms.keys()].map((id) => this.close(id)));
  }

  private open(id: string, { json, setupArgs }: Job): Entry {
    const farm = new Farm(
      resolveSettings(this.path, {
        computeWorkerKey: () => this.key,
        // In a group of their own, or Ctrl-C would kill them in the calls that the host finishes.
        forkOptions: {
          serialization: json ? 'json' : 'advanced',
          stdio: 'pipe',
          detached: process.platform !== 'win32',
        },
        maxRetries: 0,
        numWorkers: this.numWorkers,
        setupArgs,
      }),
    );
    farm.getStdout().on('data', (chunk: Buffer) => process.stdout.write(chunk));
    farm.getStderr().on('data', (chunk: Buffer) => process.stderr.write(chunk));
    return this.farms.set(id, { farm, users: 0 }).get(id)!;
  }

  private async close(id: string): Promise<void> {
    const { farm, keep } = this.farms.get(id)!;
    this.farms.delete(id);
    keep?.();
    await farm.end();
  }
}

function recount(error: Error, attempts: number): Error {
  for (const key of ['message', 'stack'] as const) {
    error[key] = error[key]!.replace('encountered 1 ', `encountered ${attempts} `);
  }
  return error;
}
