// Takes a screenshot at each soft failure of one test, if the project's `screenshot` setting is on.
// Playwright's own is taken when the test ends, and by then the page may be another.

import { builtin } from '../../builtin';
import { messageOf, propertyOf } from '../../errors';
import { firstLine, labelOf, sanitize, shorten } from '../../soft/plain-text';
import { asInternalCall, openPages, type Page, type TestInfo, type Load } from './internals';

const { writeFileSync } = builtin<typeof import('node:fs')>('node:fs');

/** Each screenshot takes time, so later failures of the same test get none. */
const MAX_FAILURES = 10;
const MAX_NAME_LENGTH = 100;
/** Playwright gives its own screenshot the same time. */
const TIMEOUT_MS = 5000;

interface Screenshot {
  name: string;
  fileName: string;
  image: Buffer;
}

export class Screenshots {
  private readonly mode: string;
  /** The other members of the setting, such as `fullPage`. */
  private readonly options: object;
  private failureCount = 0;
  /**
   * Set once a screenshot has taken `TIMEOUT_MS`. No more are tried then, because a page that never
   * gets ready, as while a font is loading, would cost that time at each failure.
   */
  private hasTimedOut = false;
  /** The screenshots that have not been attached. One that could not be taken is undefined. */
  private readonly waiting: Promise<Screenshot | undefined>[] = [];

  constructor(
    private readonly info: TestInfo,
    private readonly load: Load,
  ) {
    const { screenshot = 'off' } = info.project.use;
    const { mode, ...options } = typeof screenshot === 'string' ? { mode: screenshot } : screenshot;
    this.mode = mode === 'on-first-failure' && info.retry > 0 ? 'off' : mode;
    this.options = options;
  }

  /** Takes a screenshot of each open page, or returns undefined. The promise never rejects. */
  take(error: unknown, groups: readonly string[]): Promise<unknown> | undefined {
    if (this.mode === 'off' || this.failureCount === MAX_FAILURES || this.hasTimedOut)
      return undefined;
    const pages = openPages(this.load);
    if (pages.length === 0) return undefined;
    const number = ++this.failureCount;
    const parts = [
      `Soft failure ${number}`,
      labelOf(groups),
      firstLine(sanitize(messageOf(error))),
    ];
    const name = shorten(parts.filter(Boolean).join(': '), MAX_NAME_LENGTH);
    const taking = pages.map(async (page, index) => {
      const image = await this.capture(page);
      const fileName = `soft-failure-${number}-page-${index + 1}.png`;
      return (
        image && { name: pages.length > 1 ? `${name} (page ${index + 1})` : name, fileName, image }
      );
    });
    this.waiting.push(...taking);
    return Promise.all(taking);
  }

  /**
   * Attaches the screenshots so far, unless only failed tests get them and this one has not failed.
   * A test passes in spite of a failure that `collect` has taken, for example.
   */
  async attach(): Promise<void> {
    const { info } = this;
    const taken = await Promise.all(this.waiting);
    if (this.mode !== 'on' && info.status === info.expectedStatus) return;
    this.waiting.splice(0, taken.length);
    for (const { name, fileName, image } of taken.filter((it) => it !== undefined)) {
      const path = info.outputPath(fileName);
      writeFileSync(path, image);
      info.attachments.push({ name, path, contentType: 'image/png' });
    }
  }

  /**
   * Resolves with undefined if the page has closed or does not answer. The failure is unaffected.
   */
  private async capture(page: Page): Promise<Buffer | undefined> {
    // Hiding the caret, which is the default, would change the page's styles.
    const options = { ...this.options, timeout: TIMEOUT_MS, caret: 'initial' };
    try {
      return await asInternalCall(page, () => page.screenshot(options));
    } catch (error) {
      if (propertyOf(error, 'name') !== 'TimeoutError' || this.hasTimedOut) return undefined;
      this.hasTimedOut = true;
      const description = `A soft failure's screenshot took over ${TIMEOUT_MS} ms, so this test gets no more.`;
      this.info.annotations.push({ type: 'warning', description });
      return undefined;
    }
  }
}
