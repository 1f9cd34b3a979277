// Any function call throws once the stack is full, so an overflow could stop the farm halfway
// through updating its state. Code that the user can call at any depth therefore first makes sure
// that there is room for all of its work.

import { native } from './native';

/** V8 wants 40 KiB free to compile a function, and spawning a worker takes some more. */
const ROOM_BYTES = 80 << 10;
/** Each argument of a call takes this much of the stack. */
const ARGUMENT_BYTES = 8;

let depthInKib: (() => number) | undefined;
/** The greatest depth at which there has been room. Only a deeper call needs the slow test. */
let provenDepth = -Infinity;

/** Throws the engine's own RangeError if the stack is nearly full. */
export function ensureStackRoom(): void {
  const depth = (depthInKib ??= native().bindStackDepth())();
  if (depth <= provenDepth) return;
  Reflect.apply(Function.prototype, undefined, new Array(ROOM_BYTES / ARGUMENT_BYTES));
  provenDepth = depth;
}

export function hasStackRoom(): boolean {
  try {
    ensureStackRoom();
    return true;
  } catch {
    return false;
  }
}
