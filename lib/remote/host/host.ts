import { randomUUID } from 'node:crypto';
import type { Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { after, type Cancel, deadline } from '../../timers';
import { HOST_ID_PREFIX } from '../format';
import { TICK_MS, RETENTION_MS, ignore, Connections, redisTimeMs } from '../connections';
import { ChunkStore } from '../chunk-store';
import { requirePeer } from '../peers';
import { isRefusal, type QueueConfig } from '../queue-config';
import { probeBullmq } from './bullmq-probe';
import { CallerRegistry } from './caller-registry';
import { JobProcessor } from './job-processor';
import type { ExportedMethods } from './executor';
import { AdmissionControl } from './admission-control';
import { WorkerSlots } from './worker-slots';
import { ReplyWriter } from './reply-writer';
import { runPreflight } from './preflight';

/** How long a host waits for Redis when it starts, and when it stops with replies unsent. */
const CONNECT_TIMEOUT_MS = 10_000;
/**
 * How many jobs a host takes from its own queue for each worker. Those jobs cannot run elsewhere,
 * so taking them early delays nothing, and a job whose worker is busy then does not block the jobs
 * behind it.
 */
const KEYED_JOBS_PER_WORKER = 16;
/** The options of both BullMQ `Worker`s, which this folder calls consumers (see `Session`). */
const CONSUMER_OPTIONS = {
  // BullMQ recovers a dead host's job within `lockDuration` plus two `stalledInterval`s: 20
  // seconds. `maxStalledCount` is too high to be reached, as each job has its own retry limit.
  lockDuration: 10_000,
  stalledInterval: 5000,
  maxStalledCount: 2 ** 30,
  // Renew often, so that a lock does not expire while a silent connection is being replaced.
  lockRenewTime: 1500,
  // In seconds: the timeout of the blocking read with which an idle consumer waits for a job.
  drainDelay: 2,
  runRetryDelay: TICK_MS,
};

/** The parts of a host that exist only once Redis has answered for the first time. */
interface Session {
  client: Redis;
  /** The connection that listens on the abort channel. */
  subscriber: Redis;
  /**
   * The consumers of the shared queue and of this host's own queue. BullMQ calls them workers, but
   * here a worker is always a process that runs calls.
   */
  consumers: Worker[];
  callers: CallerRegistry;
  admission: AdmissionControl;
  processor: JobProcessor;
}

/**
 * Serves one queue's calls on this machine, for the `soft-assert-host` command. It connects the
 * parts in this folder, and sends the heartbeat by which callers find the host.
 */
export class Host {
  private readonly id = HOST_ID_PREFIX + randomUUID();
  private readonly connections: Connections;
  private readonly slots: WorkerSlots;
  private session: Session | undefined;
  private cancelTick: Cancel | undefined;
  private isSendingHeartbeat = false;
  /** Whether Redis has refused a command since the last successful preflight. */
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

  /**
   * Connects and starts taking jobs. Rejects if Redis does not answer, or if it or BullMQ lacks
   * anything that a host needs. After the start, Redis errors are only logged, and the host keeps
   * retrying.
   */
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
    // The clean-up never finishes while Redis is unreachable. So once no call is running, stop
    // waiting for a disconnected Redis: at once, or after CONNECT_TIMEOUT_MS if jobs have replies
    // to send.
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
      probeBullmq(connections, client, this.id),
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
    // The subscriber otherwise sends nothing, and `replaceSilentConnections` can only detect a dead
    // connection that awaits a response. Hence the ping.
    Promise.all([this.sendHeartbeat(client), callers.removeExpired(), subscriber.ping()])
      .catch((error) => this.onError(error))
      .finally(() => (this.isSendingHeartbeat = false));
  };

  /** Records that this host is alive, and deletes the queues of hosts that have long been dead. */
  private async sendHeartbeat(client: Redis): Promise<void> {
    const { hostHeartbeats } = this.config.keys;
    // Send no heartbeat until Redis allows everything again. Otherwise callers would wait for ever
    // for a host that cannot take their jobs.
    if (this.needsPreflight) await runPreflight(this.config.keys, client, this.id);
    this.needsPreflight = false;
    const nowMs = await redisTimeMs(client);
    if (!this.stopping) await client.zadd(hostHeartbeats, nowMs, this.id);
    for (const host of await client.zrangebyscore(hostHeartbeats, '-inf', nowMs - RETENTION_MS)) {
      // Only the host whose ZREM succeeds deletes the queue.
      if (await client.zrem(hostHeartbeats, host)) await this.connections.deleteQueue(host, client);
    }
  }
}
