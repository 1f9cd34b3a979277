// Finds `--runInBand` on the command line, because Jest 29 leaves it out of its `globalConfig`.

import { sep } from 'node:path';
import type { GlobalConfig } from '../stock';

/** Jest also accepts the name with dashes, and `-i` in a group of short flags such as `-ib`. */
const FLAG = /^(--runInBand|--run-in-band|--i|-[a-zA-Z]*i[a-zA-Z]*)(=true)?$/;

/** Whether the user passed `--runInBand`. To Jest 29's runners, it looks the same as `-w1`. */
export function hasRunInBandFlag({ runInBand, maxWorkers }: GlobalConfig): boolean {
  if (runInBand !== undefined) return runInBand;
  // A program that calls `runCLI` does not load jest-cli, and its arguments are not Jest's.
  const isCli = Object.keys(require.cache).some((file) => file.includes(`${sep}jest-cli${sep}`));
  const args = process.argv.slice(2);
  const flags = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  return (
    isCli && maxWorkers === 1 && flags.some((arg, i) => FLAG.test(arg) && flags[i + 1] !== 'false')
  );
}
