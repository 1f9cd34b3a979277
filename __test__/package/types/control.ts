import {
  broadcast,
  currentSignal,
  drain,
  type JestWorkerFarm,
  stats,
  stream,
  withOptions,
  Worker,
} from '@x/soft-assert';

export async function use() {
  await using farm = new Worker('/worker', { taskTimeout: 5, maxQueue: 9 }) as JestWorkerFarm<
    typeof import('./worker.js')
  >;
  const timed = withOptions(farm, {
    timeout: 5,
    signal: currentSignal(),
    transfer: [new ArrayBuffer(1)],
  });
  const results: [number, number[], number] = [
    await timed.add(1, 2),
    await broadcast(timed).add(1, 2),
    stats(farm).wait.p99,
  ];
  for await (const row of stream(timed).rows(2)) void row.toUpperCase();
  // @ts-expect-error It returns nothing to iterate.
  stream(farm).add(1, 2);
  // @ts-expect-error The arguments are checked.
  await broadcast(farm).add('1');
  // @ts-expect-error Only the module's methods take options.
  await timed.end();
  await drain(farm);
  return results;
}
