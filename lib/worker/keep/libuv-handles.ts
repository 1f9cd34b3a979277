// Looks into the event loop through Node's diagnostic report, which alone lists the handles that are
// unreferenced.

interface Handle {
  type: string;
  is_active?: boolean;
}

/** The types of the handles that must not wait unattended, even if they are unreferenced. */
const HANDLE_NAMES: Record<string, string | undefined> = {
  fs_event: 'a file watcher',
  fs_poll: 'a file watcher',
  process: 'a child process',
  tcp: 'a server or a connection',
  udp: 'a UDP socket',
};

// The report is captured at load time, because tests mock it.
const report = process.report!;
const getReport = report.getReport.bind(report);

function readReport(): { libuv: Handle[]; workers: unknown[] } {
  const before: unknown = Reflect.get(report, 'excludeNetwork');
  // Otherwise Node looks up the name of each socket's peer, which can take seconds.
  Reflect.set(report, 'excludeNetwork', true);
  const contents: unknown = getReport();
  Reflect.set(report, 'excludeNetwork', before);
  return contents as ReturnType<typeof readReport>;
}

/** Whether nothing is left that would keep this process from exiting. */
export function isEventLoopEmpty(): boolean {
  return readReport().libuv.some(({ type, is_active }) => type === 'loop' && !is_active);
}

/** Whether a thread is running. Unlike the `worker` event, this also shows those of Node's own. */
export function hasThread(): boolean {
  return readReport().workers.length > 0;
}

/** Names a handle that a kept worker must not have, or returns undefined if there is none. */
export function openHandle(): string | undefined {
  const { libuv: all } = readReport();
  // The parent wakes this worker on one pipe. Those of stdout and stderr are not active.
  const pipes = all.filter(({ type, is_active }) => type === 'pipe' && is_active);
  const name = all.map(({ type }) => HANDLE_NAMES[type]).find(Boolean);
  return name ?? (pipes.length > 1 ? 'a pipe or a local socket' : undefined);
}
