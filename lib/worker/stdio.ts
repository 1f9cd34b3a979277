import type { StreamName } from './protocol';

/**
 * Adjusts `process.stdout` or `process.stderr` when it is first used. Node creates each on first
 * access, which takes time that a worker that never prints need not spend.
 */
export function onFirstUse(name: StreamName, adjust: (stream: NodeJS.WriteStream) => void): void {
  const descriptor = Object.getOwnPropertyDescriptor(process, name)!;
  // A preloaded module may already hold the stream, and would not go through the getter again.
  const preloads = /(^|\s)(-r|--require|--import)\b/.test(
    `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`,
  );
  if (preloads || !descriptor.get || !descriptor.configurable) return adjust(process[name]);
  let adjusted = false;
  const get = (): NodeJS.WriteStream => {
    const stream = descriptor.get!.call(process) as NodeJS.WriteStream;
    if (!adjusted) adjust(stream);
    adjusted = true;
    return stream;
  };
  Object.defineProperty(process, name, { ...descriptor, get });
}

/**
 * Makes each write to a piped stream finish before it returns, through the private
 * `_handle.setBlocking` (Node 20 to 26). Otherwise Node may queue writes in memory, without limit,
 * and lose them at a sudden exit. The mode belongs to the pipe, so a child that inherits the pipe
 * can change it at any time, as every Node program does. It is therefore set before each write.
 */
export function makeWritesBlock(stream: NodeJS.WriteStream): void {
  const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
  if (!handle?.setBlocking) return;
  handle.setBlocking(true);
  for (const name of ['_write', '_writev'] as const) {
    const write = stream[name] as ((...args: unknown[]) => void) | undefined;
    if (!write) continue;
    stream[name] = (...args: unknown[]): void => {
      handle.setBlocking!(true);
      Reflect.apply(write, stream, args);
    };
  }
}
