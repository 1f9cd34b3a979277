import type * as Binding from '../binding';
import { codedError } from './errors';

let binding: typeof Binding | undefined;

/** The addon, loaded on first need. */
export function native(): typeof Binding {
  return (binding ??= load());
}

function load(): typeof Binding {
  try {
    return require('../binding.js') as typeof Binding;
  } catch (cause) {
    throw codedError(
      'ERR_NATIVE_BINARY_MISSING',
      `@x/soft-assert could not load its native binary for ${process.platform}-${process.arch}. ` +
        'Reinstall it on this machine without --omit=optional, so that npm fetches the binary. ' +
        'If none is published for this platform, install Rust (https://rustup.rs) and install ' +
        'the package from its git repository, or run `npm run build` in a checkout.',
      { cause },
    );
  }
}
