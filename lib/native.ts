import type * as Binding from '../binding';
import { codedError } from './errors';

export type Native = typeof Binding;

let binding: Native | undefined;

/** The addon, loaded on first need. */
export function native(): Native {
  return (binding ??= load());
}

/**
 * In place of napi's generated loader, which adds 1.5 ms to the start of every worker. A binary for
 * the wrong C library fails to load, and the next is tried.
 */
function load(): Native {
  const { platform, arch } = process;
  const abis = platform === 'linux' ? ['-gnu', '-musl'] : platform === 'win32' ? ['-msvc'] : [''];
  const errors: unknown[] = [];
  for (const target of abis.map((abi) => `${platform}-${arch}${abi}`)) {
    for (const id of [`../soft-assert.${target}.node`, `@x/soft-assert-${target}`]) {
      try {
        return require(id) as Native;
      } catch (error) {
        errors.push(error);
      }
    }
  }
  throw codedError(
    'ERR_NATIVE_BINARY_MISSING',
    `@x/soft-assert could not load its native binary for ${platform}-${arch}. ` +
      'Reinstall it on this machine without --omit=optional, so that npm fetches the binary. ' +
      'If none is published for this platform, install Rust (https://rustup.rs) and install ' +
      'the package from its git repository, or run `npm run build` in a checkout.',
    { cause: new AggregateError(errors, 'Every place that was tried') },
  );
}
