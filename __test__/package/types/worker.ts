export const add = (a: number, b: number): number => a + b;
export const load = async (path: string): Promise<{ path: string }> => ({ path });
export const setup = (): void => {};
export const _own = (): void => {};
export const size = 3;
export async function* rows(count: number): AsyncGenerator<string> {
  yield `${count}`;
}
