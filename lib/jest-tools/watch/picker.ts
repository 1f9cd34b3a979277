// The screen of both watch plugins: a prompt for a pattern, above a list of the entries that match.

import { fit, widthOf } from './fit';

/** A test or a file in the list. */
export interface Entry {
  name: string;
  /** How many failures the entry had when it last ran. */
  failures: number;
}

export interface Screen {
  write(text: string): unknown;
  columns?: number;
  rows?: number;
}

/** What the user picks from: either tests or files. */
export interface Subject<E extends Entry> {
  /** What an entry is called in messages, in the singular: `test` or `file`. */
  noun: string;
  /** The entries, in the order in which they are shown. */
  entries: readonly E[];
  /** Compiles a typed pattern. Throws if the pattern is not valid. */
  matcher(pattern: string): { test(entry: E): boolean; highlight: RegExp };
}

export type Choice<E> = { entry: E } | { pattern: string } | 'cancelled';

/** Matches one escape sequence or character. A paste or a slow terminal sends several at once. */
// eslint-disable-next-line no-control-regex
const KEY = /\x1b(?:\[[0-9;]*[@-~]|O[A-Z])?|[^]/gu;
const PROMPT = ' pattern › ';
/** The rows that show no entry: five above the list, one for "… and N more", and a spare one. */
const NON_ENTRY_ROWS = 7;

/** The parameters of ANSI escape sequences. `Match` is bold and underlined. */
const enum Style {
  Bold = '1',
  Dim = '2',
  Match = '1;4',
  Red = '31',
}

const styled = (style: Style, text: string): string =>
  text && !(style === Style.Red && process.env.NO_COLOR) ? `\x1b[${style}m${text}\x1b[0m` : text;

const pluralize = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

export class Picker<E extends Entry> {
  private pattern = '';
  private matches: readonly E[] = [];
  /** Undefined while the pattern is not valid. */
  private highlight: RegExp | undefined;
  /** An index into `matches`, or -1 for the pattern itself. */
  private selected = -1;
  /** The index in `matches` of the first entry on the screen. */
  private firstVisible = 0;

  constructor(
    private readonly screen: Screen,
    private readonly subject: Subject<E>,
  ) {
    this.search();
    this.draw();
  }

  /** Handles input and redraws. Returns the user's choice, or undefined if there is none yet. */
  handleKeys(keys: string): Choice<E> | undefined {
    let typed = false;
    for (const key of keys.match(KEY) ?? []) {
      if (key === '\x1b') return 'cancelled';
      if (this.editPattern(key)) {
        typed = true;
        continue;
      }
      if (typed) this.search();
      typed = false;
      if (key !== '\r' && key !== '\n') this.moveSelection(key);
      else if (this.selected >= 0) return { entry: this.matches[this.selected]! };
      else if (this.highlight) return { pattern: this.pattern };
    }
    if (typed) this.search();
    this.draw();
    return undefined;
  }

  private get pageSize(): number {
    return Math.max(1, (this.screen.rows || 24) - NON_ENTRY_ROWS);
  }

  /** Applies Backspace, Ctrl-U or a printable character. Returns false for any other key. */
  private editPattern(key: string): boolean {
    if (key === '\x7f' || key === '\b') this.pattern = [...this.pattern].slice(0, -1).join('');
    else if (key === '\x15') this.pattern = '';
    else if (key >= ' ') this.pattern += key;
    else return false;
    return true;
  }

  private moveSelection(key: string): void {
    const { selected, pageSize } = this;
    const last = this.matches.length - 1;
    // The sequences after ESC for Up, Down, Page Up, Page Down, Home and End, in that order.
    const targets: [RegExp, number][] = [
      [/^.A$/, selected - 1],
      [/^.B$/, selected + 1],
      [/^\[5~$/, Math.max(0, selected - pageSize)],
      [/^\[6~$/, Math.max(0, selected) + pageSize],
      [/^(.H|\[[17]~)$/, 0],
      [/^(.F|\[[48]~)$/, last],
    ];
    const target = targets.find(([sequence]) => sequence.test(key.slice(1)))?.[1] ?? selected;
    this.selected = Math.max(-1, Math.min(last, target));
    this.firstVisible = Math.max(
      0,
      this.selected - pageSize + 1,
      Math.min(this.firstVisible, this.selected),
    );
  }

  private search(): void {
    [this.selected, this.firstVisible] = [-1, 0];
    try {
      const { test, highlight } = this.subject.matcher(this.pattern);
      this.matches = this.subject.entries.filter(test);
      this.highlight = highlight;
    } catch {
      [this.matches, this.highlight] = [[], undefined];
    }
  }

  private formatRow(entry: E, index: number, columns: number): string {
    const note = entry.failures > 0 ? `  ✕ ${pluralize(entry.failures, 'failure')}` : '';
    const match = this.highlight!.exec(entry.name);
    const start = match?.index ?? 0;
    const [before, matched, after] = fit(
      entry.name,
      start,
      start + (match?.[0].length ?? 0),
      // The marker takes 3 columns. The name gets at least 4, however narrow the screen is.
      Math.max(4, columns - 3 - note.length),
    );
    const boldIfSelected = (text: string): string =>
      index === this.selected ? styled(Style.Bold, text) : text;
    const marker = index === this.selected ? ' › ' : '   ';
    return (
      marker +
      boldIfSelected(before) +
      styled(Style.Match, matched) +
      boldIfSelected(after) +
      styled(Style.Red, note)
    );
  }

  private summary(): string {
    const { noun, entries } = this.subject;
    if (!this.highlight) return 'Not a valid pattern yet';
    if (entries.length === 0) return `No ${noun}s are known yet`;
    return `${pluralize(this.matches.length, noun)} match${this.matches.length === 1 ? 'es' : ''}`;
  }

  private draw(): void {
    // The last column stays empty, because some terminals wrap on reaching it.
    const columns = (this.screen.columns || 80) - 1;
    const { pattern, matches, firstVisible } = this;
    const shown = matches.slice(firstVisible, firstVisible + this.pageSize);
    const more = matches.length - firstVisible - shown.length;
    const typed =
      PROMPT + fit(pattern, pattern.length, pattern.length, columns - PROMPT.length).join('');
    const dimLine = (text: string): string => styled(Style.Dim, fit(text, 0, 0, columns).join(''));
    const lines = [
      dimLine(' Enter runs the pattern or the chosen line. ↑ ↓ choose. Esc cancels.'),
      '',
      typed,
      '',
      dimLine(` ${this.summary()}`),
      ...shown.map((entry, row) => this.formatRow(entry, firstVisible + row, columns)),
      ...(more > 0 ? [dimLine(`   … and ${more} more`)] : []),
    ];
    // Clear the screen, write the lines, move the cursor to the end of the pattern, and show it.
    this.screen.write(`\x1b[H\x1b[J${lines.join('\n')}\x1b[3;${widthOf(typed) + 1}H\x1b[?25h`);
  }
}
