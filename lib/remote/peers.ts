// Loads BullMQ and ioredis, and refuses a copy that cannot work. package.json accepts any version
// of both, so that somebody who needs no remote farm is never refused at install.

import type { Redis } from 'ioredis';
import { type CodedError, codedError, propertyOf } from '../errors';
import { isOlder } from './versions';

interface PeerDependencies {
  bullmq: typeof import('bullmq');
  ioredis: typeof import('ioredis');
}
type Peer = keyof PeerDependencies;
type Side = 'caller' | 'host';

/**
 * The oldest versions that work. Each is the first to have something that we need:
 *
 * - bullmq 5.0.0 wakes an idle host when it adds a job.
 * - bullmq 5.73.5 resumes a paused `Worker` while some of its jobs are still running.
 * - ioredis 5.2.5 exports `Redis` by name.
 */
const OLDEST: Record<Side, Record<Peer, string>> = {
  caller: { bullmq: '5.0.0', ioredis: '5.2.5' },
  host: { bullmq: '5.73.5', ioredis: '5.2.5' },
};

/** The members that we use of each class. An empty list checks only that the class is exported. */
type Members = Record<string, string[]>;
const BULLMQ_MEMBERS: Record<Side, Members> = {
  caller: { Queue: ['add', 'close', 'getJob', 'remove'] },
  host: {
    Job: ['moveToWait'],
    Queue: ['add', 'close', 'obliterate'],
    UnrecoverableError: [],
    WaitingError: [],
    Worker: ['cancelJob', 'close', 'concurrency', 'pause', 'resume', 'run', 'waitUntilReady'],
  },
};
const IOREDIS_MEMBERS: Members = {
  Cluster: ['nodes'],
  Redis: ['blmoveBuffer', 'call', 'defineCommand', 'disconnect', 'duplicate', 'hgetBuffer'],
};

/** Loads an optional peer dependency, or throws an error that says how to install it. */
export function requirePeer<Name extends Peer>(name: Name): PeerDependencies[Name] {
  try {
    return require(name) as PeerDependencies[Name];
  } catch (cause) {
    if (propertyOf(cause, 'code') !== 'MODULE_NOT_FOUND') throw cause;
    const message = `A farm across machines needs ${name}: npm install bullmq ioredis`;
    throw codedError('ERR_PEER_MISSING', message, { cause });
  }
}

/** Returns undefined if the package is missing, or does not export its package.json. */
function versionOf(name: Peer): string | undefined {
  try {
    return (require(`${name}/package.json`) as { version?: string }).version;
  } catch {
    return undefined;
  }
}

/**
 * Returns the error for a version that is new enough, but has changed something that we use.
 *
 * @param difference Follows the package's name, as in "has no Worker.cancelJob".
 */
export function changedPeerError(name: Peer, difference: string): CodedError {
  const found = [name, versionOf(name)].filter(Boolean).join(' ');
  return codedError(
    'ERR_PEER_UNSUPPORTED',
    `A farm across machines cannot use ${found}, which ${difference}. Upgrade @x/soft-assert, or install a version of ${name} that its docs/remote.md lists`,
  );
}

/** A `difference` for `changedPeerError` that both sides can find. */
export const CHANGED_JOB_HASH = 'does not store a job in <prefix>:<queue>:<id> with a field name';

export function isPeerError(error: unknown): error is CodedError {
  return String(propertyOf(error, 'code')).startsWith('ERR_PEER_');
}

function checkVersion(name: Peer, side: Side): void {
  const [found, oldest] = [versionOf(name), OLDEST[side][name]];
  if (found === undefined || !isOlder(found, oldest)) return;
  throw codedError(
    'ERR_PEER_UNSUPPORTED',
    `A ${side} of a farm across machines needs ${name} ${oldest} or later, and found ${name} ${found}: npm install ${name}@6`,
  );
}

function checkMembers(name: Peer, members: Members): void {
  const exported = requirePeer(name);
  for (const [className, keys] of Object.entries(members)) {
    const prototype = propertyOf(propertyOf(exported, className), 'prototype');
    if (!prototype) throw changedPeerError(name, `exports no ${className}`);
    const missing = keys.find((key) => !(key in (prototype as object)));
    if (missing) throw changedPeerError(name, `has no ${className}.${missing}`);
  }
}

/** Checks the members that only an instance has, on a client that never connects. */
function checkClientMembers(): void {
  const client = new (requirePeer('ioredis').Redis)({ lazyConnect: true });
  client.defineCommand('script', { lua: 'return 1' });
  if (!('scriptBuffer' in client))
    throw changedPeerError('ioredis', 'defines no Buffer variant of a script');
  if (typeof propertyOf(client.commandQueue, 'length') !== 'number')
    throw changedPeerError('ioredis', 'has no Redis.commandQueue');
  if (typeof client.status !== 'string') throw changedPeerError('ioredis', 'has no Redis.status');
}

/**
 * Throws unless both packages are installed, are new enough, and have the members that this side
 * uses. What only a connection or a job can show is left to `checkSocket`, `JobQueues.getState` and
 * `probeBullmq`.
 */
export function checkPeers(side: Side): void {
  checkVersion('bullmq', side);
  checkVersion('ioredis', side);
  checkMembers('bullmq', BULLMQ_MEMBERS[side]);
  checkMembers('ioredis', IOREDIS_MEMBERS);
  checkClientMembers();
}

/**
 * Throws unless a connected client exposes its socket. `replaceSilentConnections` (./connections.ts)
 * reads the socket's `bytesRead` to find a connection that has stopped responding.
 */
export function checkSocket(client: Redis): void {
  if (typeof propertyOf(client.stream, 'bytesRead') !== 'number')
    throw changedPeerError('ioredis', 'has no Redis.stream');
}

/**
 * Returns advice for a host whose BullMQ works, but does not wake a resumed `Worker` until one of
 * its jobs ends. Returns undefined for 5.81.6 and 6.4.0, which do, and their successors.
 */
export function upgradeAdvice(): string | undefined {
  const found = versionOf('bullmq');
  if (found === undefined || !isOlder(found, isOlder(found, '6') ? '5.81.6' : '6.4.0'))
    return undefined;
  return `With bullmq ${found}, a call may wait for a large or long one although a worker is free. Upgrade to bullmq 6.4.0 or later`;
}
