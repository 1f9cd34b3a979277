/** Has `onSet` see, and perhaps replace, each value that a runner assigns to one of its fields. */
export function intercept<T extends object, K extends keyof T>(
  target: T,
  key: K,
  onSet: (value: T[K]) => T[K],
): void {
  let current = target[key];
  Object.defineProperty(target, key, {
    get: () => current,
    set: (value: T[K]) => void (current = onSet(value)),
    enumerable: true,
    configurable: true,
  });
}
