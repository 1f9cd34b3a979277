// The parent's side of a worker process that may be kept. It takes a kept worker if one will do, and
// otherwise spawns one.

import { identityOf } from '../keep/identity';
import { totalMemory } from '../settings';
import { spawnChild } from './process';
import { commandFor } from './process-command';
import { connectTaken } from './taken';
import type { Spawn, WorkerEvents } from './worker-handle';

export const spawnKeepable: Spawn = (context, address, given) => {
  const { settings, supervisor } = context;
  const keeping = settings.keeping!;
  const command = commandFor(settings, address.worker);
  const identity = identityOf(settings, command);
  /** Whether the worker has exited or been signalled, and so must not be kept. */
  let isEnding = false;
  const events: WorkerEvents = {
    ...given,
    onExit(...args) {
      isEnding = true;
      given.onExit(...args);
    },
  };

  const taken = keeping.hasRestarted ? null : keeping.workers.take(identity);
  let supervised, handle;
  try {
    supervised = supervisor.superviseKeepable(address.worker, ...keeping.destinations, taken);
    // A pipe for stdin would close with this process, so the worker has none.
    handle = taken
      ? connectTaken(context, address, events, taken, supervised)
      : spawnChild(context, address, events, {
          command,
          stdio: ['ignore', 'pipe', 'pipe'],
          supervised,
        });
  } finally {
    taken?.drop();
  }
  keeping.methods ??= taken?.methods ?? undefined;

  return {
    ...handle,
    terminate() {
      if (!isEnding)
        keeping.workers.noteNotKept(
          settings.path,
          'it did not finish in time, as when a timer or a connection is left open',
        );
      isEnding = true;
      handle.terminate();
    },
    kill() {
      isEnding = true;
      handle.kill();
    },
    keep(ticket) {
      if (isEnding) {
        keeping.workers.discard(ticket);
        return handle.kill();
      }
      keeping.workers.keep(
        supervised,
        ticket,
        { ...identity, methods: keeping.methods },
        totalMemory(),
      );
      handle.release();
    },
  };
};
