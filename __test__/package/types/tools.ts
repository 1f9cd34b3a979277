import { parent, restart, sync, transfer, withOptions, Worker } from '@x/soft-assert';

interface Host {
  name: string;
  resolve(id: string, from?: string): Promise<string>;
  size(path: string): number;
  end(): void;
  realpath?(path: string): string;
}

export async function inWorker() {
  const host = parent<Host>();
  const results: [string, number, string, number] = [
    await host.resolve('a'),
    await host.size('a'),
    sync(host).resolve('a', 'b'),
    sync(parent<Host>()).size('a'),
  ];
  sync(host).end();
  sync(host).realpath('a').toUpperCase();
  // @ts-expect-error The arguments are checked.
  await host.resolve(1);
  // @ts-expect-error Only functions can be reached.
  void host.name;
  const pixels = new Uint8Array(4);
  const moved: { pixels: Uint8Array } = transfer({ pixels }, [pixels.buffer]);
  return [results, moved];
}

export async function inParent(host: Host) {
  const options = { parent: host, concurrency: 4, captureCallStacks: true };
  const farm = new Worker<typeof import('./worker.js')>('/worker', options);
  const sum: number = await withOptions(farm, { parent: { size: () => 1 } }).add(1, 2);
  await restart(farm, { setupArgs: [{ minify: true }] as const });
  await restart(farm);
  // @ts-expect-error A restart changes only the arguments of `setup`.
  await restart(farm, { numWorkers: 2 });
  return sum;
}
