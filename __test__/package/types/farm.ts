import {
  FifoQueue,
  type JestWorkerFarm,
  PriorityQueue,
  type PromiseWithCustomMessage,
  type TaskQueue,
  Worker,
  type WorkerFarmOptions,
  type WorkerPoolInterface,
  type WorkerPoolOptions,
} from '@x/soft-assert';

export async function use(
  Pool: new (path: string, options?: WorkerPoolOptions) => WorkerPoolInterface,
) {
  const queues: TaskQueue[] = [new FifoQueue(), new PriorityQueue((_, size: number) => size)];
  const options: WorkerFarmOptions = { taskQueue: queues[0], WorkerPool: Pool };
  const farm = new Worker('/worker', options) as JestWorkerFarm<typeof import('./worker.js')>;

  const sum: PromiseWithCustomMessage<number> = farm.add(1, 2);
  const { path }: { path: string } = await farm.load('a');
  const { forceExited }: { forceExited: boolean } = await farm.end();
  // @ts-expect-error The arguments are checked.
  await farm.add('1', 2);
  // @ts-expect-error Hooks are not called directly.
  await farm.setup();
  // @ts-expect-error Private names are skipped.
  await farm._own();
  // @ts-expect-error Values are not bridged.
  return [sum, path, forceExited, farm.size];
}
