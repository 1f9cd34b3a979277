'use strict';
// Wraps each step of a farm that can fail, so that a test can count its uses or make one throw. The
// parent loads this before the package, and its workers preload it.

const childProcess = require('node:child_process');
const fs = require('node:fs');
const net = require('node:net');
const threads = require('node:worker_threads');
const { native } = require('../../../dist/native');

/** The addon's exports that can return an error. A `bind` function's result is a step too. */
const ADDON_STEPS = `Dispatcher KeptWorkers Parking bindClaim bindNextStep bindSend bindStackDepth
  bindSubmitPlain blockForReply nextReply readReplyAttachment releaseReply sendReply
  checkDescriptorsForThread dieWithParent eventLoopState handOver openEndpoint
  openWakeupPipe readAttachment readCall readControlWord receiveAttachment registerThread restart
  sendWithAttachments setControlWord setShortestTimeout socketPair storeEncoded submitEncoded
  superviseKeepable superviseProcess takeOutput ticket`.split(/\s+/);
/** The functions that these return cannot fail. */
const INFALLIBLE_RESULTS = ['bindNextStep', 'bindStackDepth'];

/** @param onStep Called with a step's name before each use of it. If it throws, the step fails. */
function wrapSteps(onStep) {
  const wrap = (name, original) =>
    new Proxy(original, {
      construct(target, args) {
        if (isCalledByPackage()) onStep(name);
        return Reflect.construct(target, args);
      },
      apply(target, self, args) {
        // Only setting a timeout can fail, because that may start the supervisor's thread.
        const cannotFail = name === 'setShortestTimeout' && args[0] === undefined;
        if (!cannotFail && isCalledByPackage()) onStep(name);
        const result = Reflect.apply(target, self, args);
        const isStep = name.startsWith('bind') && !INFALLIBLE_RESULTS.includes(name);
        return isStep ? wrap(`result of ${name}`, result) : result;
      },
    });
  const replace = (owner, name) =>
    Object.defineProperty(owner, name, { value: wrap(name, owner[name]), writable: true });
  const addon = native();
  const classes = [addon.Dispatcher, addon.Parking, addon.Supervisor, addon.TakenWorker];
  const owners = [addon, ...classes.map(({ prototype }) => prototype)];
  for (const name of ADDON_STEPS)
    replace(
      owners.find((owner) => name in owner),
      name,
    );

  replace(childProcess, 'spawn');
  replace(fs, 'writeSync');
  replace(net, 'Socket');
  replace(net.Socket.prototype, 'write');
  for (const name of ['Worker', 'MessageChannel', 'receiveMessageOnPort']) replace(threads, name);
  replace(threads.MessagePort.prototype, 'postMessage');
  for (const name of ['allocUnsafe', 'allocUnsafeSlow']) replace(Buffer, name);
  replace(globalThis, 'structuredClone');
}

/** Node and the tests use the same functions, and those uses are not steps of the farm. */
function isCalledByPackage() {
  const [, , , caller] = new Error().stack.split('\n');
  return /[\\/]dist[\\/][\w-]+-entry\.js/.test(caller);
}

module.exports = { ADDON_STEPS, wrapSteps };
