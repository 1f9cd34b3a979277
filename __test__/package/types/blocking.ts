import { type JestWorkerFarm, sync, withOptions, Worker } from '@x/soft-assert';

type Module = typeof import('./worker.js');

class Untyped extends Worker {
  override async end() {
    return super.end();
  }
}

class Typed extends Worker<Module> {
  double = (n: number): Promise<number> => this.add(n, n);
}

export async function use(unknown: unknown) {
  const farm: Worker<Module> = new Worker<Module>('/worker', { unref: true });
  const sum: number = await farm.add(1, 2);
  const path: string = sync(farm).load('a').path;
  const timed: number = sync(withOptions(farm, { timeout: 5, onMessage() {} })).add(1, 2);
  // @ts-expect-error The arguments are checked.
  sync(farm).add('1', 2);
  // @ts-expect-error Only the module's methods block.
  sync(farm).end();
  // @ts-expect-error Without a module, a farm has none of its methods.
  new Worker('/worker').add(1, 2);

  const older: JestWorkerFarm<Module> = farm;
  const any: Worker[] = [older, new Untyped('/worker'), new Typed('/worker')];
  const instance: InstanceType<typeof Worker> = new Worker('/worker');
  if (unknown instanceof Worker) await unknown.end();
  return [sum, path, timed, any, instance];
}
