'use strict';
// A minimal client of Node's inspector protocol.

const { once } = require('node:events');

/**
 * Attaches to the debugger at `url`, and lets a worker that waits for one go on. At each pause it
 * awaits `whilePaused(functionName)`, and then resumes. `pauses` lists those functions' names.
 */
async function attachDebugger(url, whilePaused = () => {}) {
  const socket = new WebSocket(url);
  await once(socket, 'open');
  let id = 0;
  const send = (method) => socket.send(JSON.stringify({ id: ++id, method }));
  const pauses = [];
  socket.addEventListener('message', async ({ data }) => {
    const { method, params } = JSON.parse(data);
    if (method !== 'Debugger.paused') return;
    const { functionName } = params.callFrames[0];
    pauses.push(functionName);
    await whilePaused(functionName);
    send('Debugger.resume');
  });
  send('Debugger.enable');
  send('Runtime.runIfWaitingForDebugger');
  return { pauses, socket };
}

module.exports = { attachDebugger };
