import { randomUUID } from 'node:crypto';
import type { Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { after, type Cancel, deadline } from '../../timers';
import { HOST_ID_PREFIX } from '../format';
import {
  TICK_MS,
  RETENTION_MS,
  ignore,
  Connections,
  requirePeer,
  redisTimeMs,
} from '../connections';
import { ChunkStore } from '../chunk-store';
import { isRefusal, type QueueConfig } from '../queue-config';
import { CallerRegistry } from './caller-registry';
import { JobProcessor } from './job-processor';
import type { ExportedMethods } from './executor';
import { AdmissionControl } from './admission-control';
import { WorkerSlots } from './worker-slots';
import { ReplyWriter } from './reply-writer';
import { runPreflight } from './preflight';

const CONNECT_TIMEOUT_MS = 10_000;
/** Keyed jobs can run nowhere else, so one whose worker is busy should keep no other in Redis. */
const KEYED_JOBS_PER_WORKER = 16;
const CONSUMER_OPTIONS = {
  // A dead host's job is found within the lock and two checks: 20 seconds. Callers limit retries.
  lockDuration: 10_000,
  stalledInterval: 5000,
  maxStalledCount: 2 ** 30,
  // Often enough that a lock outlasts the replacing of a silent connection.
  lockRenewTime: 1500,
  drainDelay: 2,
  runRetryDelay: TICK_MS,
};

/** What there is once Redis has answered. */
interface Session {
  client: Redis;
  subscriber: Redis;
  consumers: Worker[];
  callers: CallerRegistry;
  admission: AdmissionControl;
  processor: JobProcessor;
}

/** Serves one queue's calls on this machine. */
export class Host {
  private readonly id = HOST_ID_PREFIX + randomUUID();
  private readonly connections: Connections;
  private readonly slots: WorkerSlots;
  private session: Session | undefined;
  private cancelTick: Cancel | undefined;
  private isSendingHeartbeat = false;
  /** Redis has refused something since the last proof. */
  private needsPreflight = false;
  private stopping = false;
  private onError: (error: unknown) => void = ignore;
  private lastWarning: string | undefined;

  constructor(
    private readonly config: QueueConfig,
    private readonly exports: ExportedMethods,
    maxWorkers: number,
    private readonly log: (line: string) => void,
  ) {
    this.connections = new Connections(config, (error) => this.onError(error));
    this.slots = new WorkerSlots(exports.path, maxWorkers);
  }

  /** Rejects unless Redis allows all that a host needs. Later trouble is logged, and waited out. */
  async start(): Promise<void> {
    this.tick();
    await new Promise<void>((resolve, reject) => {
      let lastError: unknown = 'it does not answer';
      const fail = (error: unknown): void => reject(this.config.toError(error));
      const cancel = deadline(CONNECT_TIMEOUT_MS, () => fail(lastError));
      this.onError = (error) => (isRefusal(error) ? fail(error) : (lastError = error));
      this.openSession().then(resolve, fail).finally(cancel);
    });
    this.onError = (error) => {
      this.needsPreflight ||= isRefusal(error);
      this.warn(this.config.toError(error).message);
    };
    const { client, consumers } = this.session!;
    client.on('ready', () => {
      if (this.lastWarning !== undefined) this.log(`Connected to ${this.config.address} again`);
      this.lastWarning = undefined;
    });
    for (const consumer of consumers) consumer.run().catch(this.onError);
  }

  /** Takes no more jobs, and finishes those that have started. */
  async stop(): Promise<void> {
    const { client, consumers, processor } = this.session!;
    this.stopping = true;
    client.zrem(this.config.keys.hostHeartbeats, this.id).catch(ignore);
    const closed = Promise.all(consumers.map((consumer) => consumer.close()));
    processor.close();
    const cleanedUp = closed.then(() => this.connections.deleteQueueMetadata(this.id, client));
    // With Redis away there is nothing to tidy, and no end to the wait for it.
    await new Promise<void>((resolve) => {
      let disconnectedMs = 0;
      const checkDisconnected = (): void => {
        disconnectedMs =
          client.status === 'ready' || this.slots.isBusy ? 0 : disconnectedMs + TICK_MS;
        if (disconnectedMs > (processor.activeJobs > 0 ? CONNECT_TIMEOUT_MS : 0)) resolve();
        else after(TICK_MS, checkDisconnected, { ref: false });
      };
      checkDisconnected();
      cleanedUp.then(resolve, resolve);
    });
    this.cancelTick?.();
    await this.slots.end();
  }

  private async openSession(): Promise<void> {
    const { config, connections, slots, exports, log } = this;
    const client = await connections.open();
    await runPreflight(config.keys, client, this.id);
    const [sharedConsumer, ownConsumer] = [undefined, this.id].map((host) =>
      new (requirePeer('bullmq').Worker)(
        config.keys.queueName(host),
        (job, token, signal) => processor.process({ job, token, signal: signal!, isShared: !host }),
        {
          ...CONSUMER_OPTIONS,
          autorun: false,
          concurrency: slots.limit * (host ? KEYED_JOBS_PER_WORKER : 1),
          connection: client,
          prefix: config.keys.bullPrefix,
        },
      ).on('error', (error) => this.onError(error)),
    ) as [Worker, Worker];
    const consumers = [sharedConsumer, ownConsumer];
    const chunkStore = new ChunkStore(connections);
    const callers = new CallerRegistry(config.keys, client, chunkStore, slots);
    const replyWriter = new ReplyWriter(config.keys, client, chunkStore, this.id);
    const admission = new AdmissionControl(sharedConsumer, slots);
    const processor: JobProcessor = new JobProcessor({
      config,
      exports,
      slots,
      callers,
      chunkStore,
      replyWriter,
      admission,
      log,
    });
    const subscriber = connections.connect();
    subscriber.on('message', (_channel, job: string) =>
      consumers.some((consumer) => consumer.cancelJob(job)),
    );
    await subscriber.subscribe(config.keys.abortChannel);
    await Promise.all([
      subscriber.ping(),
      ...consumers.map((consumer) => consumer.waitUntilReady()),
    ]);
    await this.sendHeartbeat(client);
    this.session = { client, subscriber, consumers, callers, admission, processor };
  }

  private warn(message: string): void {
    if (message !== this.lastWarning) this.log((this.lastWarning = message));
  }

  private readonly tick = (): void => {
    this.cancelTick = after(TICK_MS, this.tick);
    this.connections.replaceSilentConnections();
    if (!this.session || this.isSendingHeartbeat) return;
    const { client, subscriber, callers, admission } = this.session;
    if (!this.stopping) admission.ensureResumed();
    this.isSendingHeartbeat = true;
    // The ping gives a silent subscriber something to be silent about.
    Promise.all([this.sendHeartbeat(client), callers.removeExpired(), subscriber.ping()])
      .catch((error) => this.onError(error))
      .finally(() => (this.isSendingHeartbeat = false));
  };

  /** Says that this host is alive, and removes the queues of hosts that have long been dead. */
  private async sendHeartbeat(client: Redis): Promise<void> {
    const { hostHeartbeats } = this.config.keys;
    // Or callers would wait for ever for a host that cannot take their jobs.
    if (this.needsPreflight) await runPreflight(this.config.keys, client, this.id);
    this.needsPreflight = false;
    const nowMs = await redisTimeMs(client);
    if (!this.stopping) await client.zadd(hostHeartbeats, nowMs, this.id);
    for (const host of await client.zrangebyscore(hostHeartbeats, '-inf', nowMs - RETENTION_MS)) {
      if (!(await client.zrem(hostHeartbeats, host))) continue;
      const queue = this.connections.openQueue(host, client);
      await queue.obliterate({ force: true }).finally(() => queue.close());
    }
  }
}
