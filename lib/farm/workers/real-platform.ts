import { sep } from 'node:path';

/**
 * Runs `spawn` with a faked `process.platform` of 'win32' hidden. Node reads that property at each
 * spawn, and would drop every variable whose name differs only in case, such as `http_proxy`.
 */
export function withRealPlatform<T>(spawn: () => T): T {
  if (process.platform !== 'win32' || sep !== '/') return spawn();
  const faked = Object.getOwnPropertyDescriptor(process, 'platform')!;
  Reflect.defineProperty(process, 'platform', { value: 'linux' });
  try {
    return spawn();
  } finally {
    Reflect.defineProperty(process, 'platform', faked);
  }
}
