import assert from 'node:assert';
import {
  collect,
  each,
  hard,
  passes,
  proxy,
  soft,
  SoftAssertionError,
  softly,
  warn,
  withSoft,
  wrap,
} from '@x/soft-assert';

export async function use(
  value: string | undefined,
  expect: (actual: unknown) => { toBe(other: unknown): void },
) {
  const check = proxy(assert);
  check(value);
  check.ok(value);
  check.strict.equal(value, 'a');
  check.throws(() => {}, TypeError);
  await check.rejects(Promise.reject());
  check.fail('goes on');
  // @ts-expect-error A soft check narrows nothing.
  void value.length;
  // @ts-expect-error Arguments are still checked.
  check.match('a', 1);

  const annotated: typeof assert = proxy(assert);
  annotated.ok(1);
  const outcomes: [boolean, boolean, number, number | undefined] = [
    passes(() => check.ok(value)),
    await passes(async () => {}),
    await hard(async () => 1),
    warn(() => 1),
  ];

  const now: Error[] = collect(() => {});
  const later: Error[] = await collect(async () => {});
  const results: [number, number | undefined, number] = [
    softly('label', () => 1),
    await soft(async () => 1),
    wrap((n: number) => n)(1),
  ];
  const groups: string[] = collect(() => {})[0].groups;
  const nothing: void = each(
    [{ id: 1 }],
    (row) => row.id,
    (row, index) => check.ok(row.id + index),
  );
  const promises: Promise<void>[] = [
    each(new Map([['a', 1]]), async (n, key) => check.ok(n.toFixed() + key.trim())),
    each(
      (async function* () {
        yield 1;
      })(),
      (n) => check.ok(n.toFixed()),
    ),
  ];
  each({ a: 1 }, (n, key) => check.ok(n.toFixed() + key.trim()));
  // @ts-expect-error An item has its collection's type.
  each([1], (n) => n.trim());
  // @ts-expect-error A promise is no collection.
  each(Promise.resolve([1]), () => {});
  withSoft(expect).soft(1, 'why').toBe(1);
  return [
    now,
    later,
    results,
    outcomes,
    groups,
    nothing,
    promises,
    now[0] instanceof SoftAssertionError && now[0].toJSON().errors[0].line,
  ];
}
