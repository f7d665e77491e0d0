// Preloaded into the bridge. It makes the broker's thread fail when a client sends the name of a fault.
const { isMainThread } = process.getBuiltinModule('node:worker_threads');
const { Socket } = process.getBuiltinModule('node:net');

const faults = {
  'fault:throw': () => {
    throw new Error('on purpose');
  },
  'fault:heap': () => {
    for (const held = []; ;) held.push(new Array(10_000).fill(0.5));
  },
  'fault:hang': () => {
    for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  },
};

const { push } = Socket.prototype;
if (!isMainThread) {
  Socket.prototype.push = function (chunk) {
    for (const [name, fault] of Object.entries(faults)) if (chunk?.includes(name)) setImmediate(fault);
    return push.call(this, chunk);
  };
}
