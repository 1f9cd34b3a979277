'use strict';
// A lack of memory, stack or file descriptors costs one call, and the farm goes on. Each test is a
// program of its own, because it uses up something that belongs to the whole process.

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const {
  emulator,
  inBoth,
  inProcesses,
  inThreads,
  onLinux,
  range,
  rejection,
} = require('../support/farm');

async function linesOf(running) {
  const { stdout, stderr, status } = await running;
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  return stdout.trim().split('\n');
}

const withPrlimit = {
  skip: (emulator || spawnSync('prlimit', ['--version']).error) && 'needs prlimit, natively',
};

/** Source text for `leaveRoom(mib)`, which lets the process's address space grow by only that much. */
const LEAVE_ROOM = `const leaveRoom = (mib) => {
  const size = 1024 * /VmSize:\\s+(\\d+)/.exec(require('fs').readFileSync('/proc/self/status', 'utf8'))[1];
  require('child_process').execFileSync('prlimit', ['--pid', process.pid, '--core=0', '--as=' + (size + mib * 2 ** 20)]);
};`;

inProcesses(
  'what the parent has no memory for costs only its call',
  async (p) => {
    const source = `const big = () => Buffer.alloc(400e6);
      exports.result = big;
      exports.message = () => messageParent(big());
      exports.items = function* () { yield 1; yield big(); for (;;) yield 2; };`;
    const lines = await linesOf(
      p.run(`${LEAVE_ROOM}
      const { stream, sync } = require('@x/soft-assert');
      const farm = ${p.construct(source)};
      const report = (error) => console.log(error.code, /what (\\w+)\\(\\) has sent/.exec(error.message)[1]);
      (async () => {
        await farm.start();
        leaveRoom(200);
        const pid = await farm.pid();
        await farm.result().catch(report);
        await farm.message().catch(report);
        try { for await (const item of stream(farm).items()) console.log(item); } catch (error) { report(error); }
        try { sync(farm).result(); } catch (error) { report(error); }
        console.log(pid === (await farm.pid()));
        await farm.end();
      })();`),
    );
    const refused = (method) => `ERR_MESSAGE_TOO_LARGE ${method}`;
    assert.deepEqual(lines, [
      refused('result'),
      refused('message'),
      '1',
      refused('items'),
      refused('result'),
      'true',
    ]);
  },
  withPrlimit,
);

inBoth(
  'so does a result that its worker has no memory to send',
  async (p) => {
    const source = `${LEAVE_ROOM}
      exports.big = () => { const bytes = Buffer.alloc(400e6); leaveRoom(200); return bytes; };`;
    const lines = await linesOf(
      p.run(`const farm = ${p.construct(source)};
      (async () => {
        const pid = await farm.pid();
        await farm.big().catch((error) => console.log(error.code, error.message));
        console.log(pid === (await farm.pid()));
        await farm.end();
      })();`),
    );
    assert.match(lines[0], /^ERR_MESSAGE_TOO_LARGE There is not enough memory to send/);
    assert.equal(lines[1], 'true');
  },
  withPrlimit,
);

inProcesses(
  'so do values that fit as bytes, but for which the heap could not grow',
  async (p) => {
    const lines = await linesOf(
      p.run(`${LEAVE_ROOM}
      const farm = ${p.construct("exports.text = () => 'x'.repeat(1e8);", { forkOptions: { serialization: 'json' } })};
      farm.echo().then(() => leaveRoom(270)).then(() => farm.text())
        .catch((error) => console.log(error.code))
        .finally(() => farm.end());`),
    );
    assert.deepEqual(lines, ['ERR_MESSAGE_TOO_LARGE']);
  },
  withPrlimit,
);

inProcesses(
  'so do arguments that their worker has no memory for',
  async (p) => {
    const farm = p.farm(`${LEAVE_ROOM} exports.leaveRoom = (mib) => void leaveRoom(mib);`);
    await farm.leaveRoom(100);
    for (const value of [Buffer.alloc(200e6), new Float64Array(25e6)])
      await assert.rejects(farm.echo(value), { code: 'ERR_MESSAGE_TOO_LARGE' });
    assert.equal(await farm.echo('later'), 'later');
  },
  withPrlimit,
);

inBoth('so does a result for which the buffer cannot grow', async (p) => {
  const lines = await linesOf(
    p.run(`const farm = ${p.construct("exports.large = () => 'x'.repeat(2e6);")};
    Buffer.allocUnsafeSlow = (size) => {
      if (size > 1e6) throw new RangeError('Array buffer allocation failed');
      return Buffer.alloc(size);
    };
    Promise.all([farm.large().catch((error) => error.code), farm.echo('behind')])
      .then((results) => console.log(...results))
      .finally(() => farm.end());`),
  );
  assert.deepEqual(lines, ['ERR_MESSAGE_TOO_LARGE behind']);
});

/**
 * Source text for `atEveryDepth(action)`. It overflows the stack, and calls `action` in each frame
 * on the way back, until that has returned true 20 times.
 */
const AT_EVERY_DEPTH = `const atEveryDepth = (action) => {
  let successes = 0;
  const descend = () => {
    try { descend(); } catch {}
    try { if (successes < 20 && action()) successes++; } catch (error) { if (!(error instanceof RangeError)) throw error; }
  };
  descend();
  return successes;
};
const idle = () => new Promise((resolve) => setTimeout(resolve, 50));`;

inBoth('calls that are made with a full stack throw or settle, and the farm goes on', async (p) => {
  const lines = await linesOf(
    p.run(`${AT_EVERY_DEPTH}
    const { sync, withOptions } = require('@x/soft-assert');
    const farm = ${p.construct('', { minWorkers: 0 })};
    const blocking = sync(farm);
    // Node's own promises and events need this much of the stack, which is too little for the farm.
    const withLittleRoom = (action) => {
      let result;
      atEveryDepth(() => {
        Reflect.apply(Function.prototype, undefined, Array(7000));
        return (result ??= [action()]);
      });
      return result[0];
    };
    (async () => {
      console.log(atEveryDepth(() => blocking.echo(true)));
      await idle();
      const calls = [];
      atEveryDepth(() => calls.push(farm.echo(1)));
      console.log((await Promise.all(calls)).length);
      const controller = new AbortController();
      const aborted = withOptions(farm, { signal: controller.signal }).nap(50);
      withLittleRoom(() => controller.abort('aborted'));
      console.log(await aborted.catch(String));
      await idle();
      console.log(await withLittleRoom(() => farm.end()));
    })();`),
  );
  assert.deepEqual(lines, ['20', '20', 'aborted', '{ forceExited: false }']);
});

inBoth("so do a worker's messages", async (p) => {
  const farm = p.farm(
    `${AT_EVERY_DEPTH}
    exports.talk = async () => { await idle(); return atEveryDepth(() => (messageParent('x'.repeat(3e5)), true)); };`,
  );
  let messages = 0;
  const call = farm.talk();
  call.UNSTABLE_onCustomMessage(() => messages++);
  assert.deepEqual([await call, messages], [20, 20]);
});

/** Runs a program that can call `useUpDescriptors()`, whose result gives them back. */
function runWithFewDescriptors(p, body) {
  const file = p.file(`const fs = require('node:fs');
    const useUpDescriptors = () => {
      const held = [];
      try { for (;;) held.push(fs.openSync('/dev/null', 'r')); } catch {}
      return () => held.forEach((fd) => fs.closeSync(fd));
    };
    const say = (text) => fs.writeSync(1, text + '\\n');
    ${body}`);
  const args = ['-c', 'ulimit -n 128; exec "$0" "$1"', process.execPath, file];
  return p.spawn('sh', args, { timeout: 30_000 });
}

inThreads(
  'a blocking call whose thread has no descriptors throws, and says so',
  async (p) => {
    const lines = await linesOf(
      runWithFewDescriptors(
        p,
        `const farm = ${p.construct('', { minWorkers: 0 })};
        const blocking = require('@x/soft-assert').sync(farm);
        const giveBack = useUpDescriptors();
        try { blocking.echo(); } catch (error) { say([error.code, error.cause.code, /ulimit -n/.test(error.message)]); }
        giveBack();
        setTimeout(() => { say(blocking.echo('later')); farm.end(); }, 1500);`,
      ),
    );
    assert.deepEqual(lines, ['ERR_WORKER_START,EMFILE,true', 'later']);
  },
  onLinux,
);

inProcesses(
  'a soft failure that cannot be recorded for lack of descriptors rejects its call',
  async (p) => {
    const source = `exports.check = () => void require('@x/soft-assert').proxy(require('node:assert')).fail('<kept>');`;
    const lines = await linesOf(
      runWithFewDescriptors(
        p,
        `const farm = ${p.construct(source)};
        farm.start().then(useUpDescriptors).then(() => farm.check()).catch((error) => say(error.message)).finally(() => farm.end());`,
      ),
    );
    assert.deepEqual(lines, ['<kept>']);
  },
  onLinux,
);

/** Returns the source of a module that throws an error with `code` in every worker but the first. */
const loadsOnlyInFirstWorker = (code) => `if (process.env.JEST_WORKER_ID !== '1')
  throw Object.assign(new Error('too many open files'), { code: '${code}' });`;

inBoth('a worker with no descriptors to load the module leaves its calls to others', async (p) => {
  for (const code of ['EMFILE', 'ENFILE']) {
    const options = { numWorkers: 3, exposedMethods: ['nap'] };
    const farm = p.farm(loadsOnlyInFirstWorker(code), options);
    const outcomes = await Promise.allSettled(range(20).map(() => farm.nap(10)));
    assert.deepEqual(
      outcomes.filter(({ status }) => status === 'rejected'),
      [],
    );
  }
});

inBoth('if no worker has descriptors to load the module, the call says so', async (p) => {
  const source = `throw Object.assign(new Error('too many open files'), { code: 'EMFILE' });`;
  const error = await rejection(p.farm(source, { exposedMethods: ['echo'] }).echo());
  assert.deepEqual([error.code, error.cause.code], ['ERR_WORKER_START', 'EMFILE']);
  assert.match(error.message, /too many open files/);
});
