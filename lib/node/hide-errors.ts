// A combined error's message holds all its `errors`. Some printers would show each of them again.

const INSPECT = Symbol.for('nodejs.util.inspect.custom');
const PRINTER =
  /node:internal\/(error_serdes|util\/inspect)|[\\/]node_modules[\\/](jest-message-util|playwright[\\/]lib[\\/]worker)[\\/]/;

function isCalledByPrinter(fn: () => unknown): boolean {
  const trace: { stack?: unknown } = {};
  Error.captureStackTrace(trace, fn);
  return PRINTER.test(String(trace.stack).split('\n', 2)[1] ?? '');
}

function inspect(this: Error): string {
  return this.stack ?? this.message;
}

export function hideErrorsFromPrinters(error: Error & { errors: unknown }): void {
  let { errors } = error;
  const get = (): unknown => (isCalledByPrinter(get) ? undefined : errors);
  const set = (value: unknown): void => void (errors = value);
  Object.defineProperties(error, {
    errors: { get, set },
    [INSPECT]: { value: inspect, writable: true, configurable: true },
  });
}
