import { stats, type Worker } from '@x/soft-assert';

const WIDTH = 30;

/** Draws a bar on a terminal for the calls made from now on. Returns a function that erases it. */
export function showProgress(farm: Worker): () => void {
  if (!process.stderr.isTTY) return () => {};
  // The farm counts calls for its whole life, so those of earlier builds are subtracted.
  const before = stats(farm);
  const timer = setInterval(() => {
    const { completed, failed, running, waiting } = stats(farm);
    const done = completed + failed - before.completed - before.failed;
    const total = done + running + waiting;
    const bar = '#'.repeat(Math.round((WIDTH * done) / (total || 1))).padEnd(WIDTH);
    process.stderr.write(`\r[${bar}] ${done}/${total}`);
  }, 50);
  return () => {
    clearInterval(timer);
    process.stderr.write('\r\x1b[K');
  };
}
