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
