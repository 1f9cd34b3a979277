// Finds and loads the native addon, and explains what to do if that fails.

import type * as Binding from '../binding';
import { builtin, BUNDLED_ADVICE, isBundled } from './builtin';
import { codedError, messageOf, propertyOf } from './errors';

export type Native = typeof Binding;

let binding: Native | undefined;

/** Returns the addon, which is loaded by the first call. */
export function native(): Native {
  return (binding ??= load());
}

/**
 * Replaces napi-rs's generated loader, which adds 1.5 ms to the start of every worker. Tests fake
 * `process.platform` and `process.arch`, so if those lead to no binary, the system is asked.
 */
function load(): Native {
  const errors: unknown[] = [];
  let machine = `${process.platform}-${process.arch}`;
  let loaded = loadFor(machine, errors);
  if (!loaded) {
    const claimed = machine;
    machine = realMachine();
    if (machine !== claimed) loaded = loadFor(machine, errors);
  }
  if (loaded) return loaded;
  throw codedError(
    'ERR_NATIVE_BINARY_MISSING',
    `@x/soft-assert could not load its native binary for ${machine}. ${adviceFor(errors)}`,
    { cause: new AggregateError(errors, 'Every place that was tried') },
  );
}

/** The C library is not detected: a binary for the wrong one fails to load, and the next is tried. */
function loadFor(machine: string, errors: unknown[]): Native | undefined {
  const abis = { linux: ['-gnu', '-musl'], win32: ['-msvc', '-gnu'] }[machine.split('-')[0]!];
  for (const abi of abis ?? ['']) {
    for (const id of [`../soft-assert.${machine}${abi}.node`, `@x/soft-assert-${machine}${abi}`]) {
      try {
        return require(id) as Native;
      } catch (error) {
        errors.push(error);
      }
    }
  }
  return undefined;
}

/** `os.platform()` and `os.arch()` are of no use here, because they read `process` too. */
function realMachine(): string {
  const system = builtin<typeof import('node:os')>('node:os').type();
  const platform = system === 'Windows_NT' ? 'win32' : system.toLowerCase();
  return `${platform}-${process.config?.variables?.target_arch ?? process.arch}`;
}

function adviceFor(errors: unknown[]): string {
  const withCode = (code: string): unknown => errors.find((it) => propertyOf(it, 'code') === code);
  const restricted = 'permission' in process && process.permission !== undefined;
  if (withCode('ERR_ACCESS_DENIED') || (restricted && withCode('ERR_DLOPEN_DISABLED'))) {
    return (
      "Node's permission model forbids it. Run with --allow-addons, and --allow-fs-read for " +
      'node_modules. A farm also needs --allow-child-process, or --allow-worker for threads.'
    );
  }
  if (errors.some((it) => propertyOf(it, 'name') === 'NotCapable'))
    return "Deno's permissions forbid it. Run with --allow-ffi and --allow-read.";
  if (withCode('ERR_DLOPEN_DISABLED')) return 'Node was started with --no-addons. Leave that out.';
  const loadError = withCode('ERR_DLOPEN_FAILED');
  if (loadError) {
    return (
      `It is installed, but the system refused it: ${messageOf(loadError)}. ` +
      'Check that it was installed for this C library, on a file system that is not mounted noexec.'
    );
  }
  if (isBundled()) return BUNDLED_ADVICE;
  return (
    'Reinstall it on this machine without --omit=optional, so that npm fetches the binary. ' +
    'If none is published for this platform, install Rust (https://rustup.rs) and install ' +
    'the package from its git repository, or run `npm run build` in a checkout.'
  );
}
