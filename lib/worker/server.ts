import { FrameKind, type Handle, Idle } from '../../binding';
import { Decoder } from '../codec/decoder';
import { encodeThrown, encodeValue, type Message } from '../codec/messages';
import { isThenable } from '../errors';
import { native } from '../native';
import { nextTick, setImmediate } from '../timers';
import { type Link, Outbox } from './outbox';
import type { Place, Startup } from './protocol';
import { UserModule } from './user-module';

const exit = process.exit.bind(process);
const resolved = Promise.resolve();

/** A worker's loop: claim a call, run it, send the outcome. */
export class Server {
  private readonly native = native();
  private readonly port: Handle<'port'>;
  private readonly outbox: Outbox;
  private readonly inbox = new Decoder(64 << 10);
  private readonly startup: Startup;
  private readonly module: UserModule;
  private prepared = false;
  /** Nothing happens until the bell rings. */
  private asleep = false;
  /** The running call's method. Custom messages at other times have nowhere to go. */
  private method: string | undefined;
  private overLimit = false;

  constructor(
    place: Place,
    private readonly link: Link,
  ) {
    this.port = this.native.openPort(place.address, place.workers, place.worker);
    this.outbox = new Outbox(this.port, link);
    this.inbox.source = {
      takeCarried: () => link.takeCarried(),
      readAttachment: (into) => this.native.readAttachment(this.port, into),
    };
    this.open(this.native.readCall(this.port, this.inbox.bytes));
    this.inbox.method();
    const [startup, ...setupArgs] = this.inbox.body() as [string, ...unknown[]];
    this.startup = JSON.parse(startup) as Startup;
    this.module = new UserModule(this.startup.path, setupArgs);
  }

  run(): void {
    let uncaught: { error: unknown } | undefined;
    process.on('uncaughtExceptionMonitor', (error) => {
      uncaught = { error };
      // If this runs, a handler dealt with it.
      setImmediate(() => (uncaught = undefined));
    });
    process.on('exit', () => {
      if (uncaught) this.outbox.send(FrameKind.Fatal, encodeThrown(this.startup, uncaught.error));
      this.outbox.flushNow();
    });
    this.next();
  }

  onBell(): void {
    this.outbox.flush();
    if (this.asleep) this.next();
  }

  sendCustom(message: unknown): void {
    if (this.method === undefined) return;
    const encoded = encodeValue(this.startup, message, 'a message from', this.method);
    this.outbox.send(FrameKind.Custom, encoded);
  }

  private readonly next = (): void => {
    this.asleep = this.outbox.blocked;
    if (this.asleep) return;
    if (this.overLimit) return void this.module.teardown().then(() => exit(0));
    const length = this.native.claim(this.port, this.inbox.bytes);
    if (length >= 0) this.begin(length);
    else if (length === Idle.Yield) setImmediate(this.next);
    else if (length === Idle.Sleep) this.asleep = true;
    else void this.module.teardown().then(() => this.link.letGo());
  };

  private open(length: number): void {
    if (length > this.inbox.bytes.length) {
      this.inbox.reserve(length);
      this.native.readCall(this.port, this.inbox.bytes);
    }
    this.inbox.open(0, length);
  }

  private begin(length: number): void {
    let args: unknown[];
    try {
      this.open(length);
      this.method = this.inbox.method();
      args = this.inbox.body() as unknown[];
    } catch (error) {
      return this.threw(error);
    } finally {
      this.inbox.trim();
    }
    if (this.prepared) this.invoke(args);
    else this.prepare(args);
  }

  private prepare(args: unknown[]): void {
    this.module.prepare().then(() => {
      this.prepared = true;
      this.outbox.signal(FrameKind.Ready);
      // From a tick, as later calls are, so that what the call queues runs in the usual order.
      nextTick(() => this.invoke(args));
    }, this.threw);
  }

  private invoke(args: unknown[]): void {
    let result: unknown;
    try {
      if (this.method !== undefined) result = this.module.call(this.method, args);
      if (isThenable(result)) return void Promise.resolve(result).then(this.returned, this.threw);
    } catch (error) {
      return this.threw(error);
    }
    this.returned(result);
  }

  private readonly returned = (result: unknown): void => {
    let message: Message;
    try {
      message = encodeValue(this.startup, result, 'the result of', this.method);
    } catch (error) {
      return this.threw(error);
    }
    this.finish(FrameKind.Returned, message);
  };

  private readonly threw = (error: unknown): void => {
    this.finish(FrameKind.Threw, encodeThrown(this.startup, error));
  };

  private finish(kind: FrameKind, message: Message): void {
    const limit = this.startup.memoryLimit;
    if (limit !== undefined && this.method !== undefined && this.prepared && heapUsed() > limit) {
      // Before the result, so that the parent never takes this worker for an idle one.
      this.outbox.signal(FrameKind.Leaving);
      this.overLimit = true;
    }
    this.method = undefined;
    this.outbox.send(kind, message);
    void resolved.then(this.afterMicrotasks);
  }

  /** A tick queued by a microtask runs after all others: what one call queued precedes the next. */
  private readonly afterMicrotasks = (): void => nextTick(this.next);
}

function heapUsed(): number {
  return (require('node:v8') as typeof import('node:v8')).getHeapStatistics().used_heap_size;
}
