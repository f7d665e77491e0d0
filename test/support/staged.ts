import { join } from 'node:path';
import { hwmon2mqtt, repository } from './program.js';

/** Starts the built bridge on the demo's devices. `stage(fn)` runs `fn(hardware)` in that process, for its result. */
export function stagedBridge(config, options = {}) {
  const script = join(repository, 'test/support/staged-bridge.js');
  const bridge = hwmon2mqtt([], config, { script, stdio: ['ignore', 'pipe', 'pipe', 'ipc'], ...options });
  const waiting = [];
  bridge.child.on('message', ({ id, result }) => waiting[id](result));
  const stage = (action) =>
    new Promise((resolve) => bridge.child.send({ id: waiting.push(resolve) - 1, code: `(${action})` }));
  return Object.assign(bridge, {
    stage,
    /** Holds the ZDPMS's temperature at a value, against the demo's drift. */
    holdTemperature: (degrees) =>
      stage(`({ hid }) => { const wire = hid.at('1-1'); wire.onRequest = () => wire.firmware.set(0x30, ${degrees}); }`),
    unplug: () => stage(`({ hid }) => { globalThis.unplugged = hid.at('1-1').firmware; hid.unplug('1-1'); }`),
    replug: () => stage(`({ hid }) => void hid.plug('1-1', globalThis.unplugged)`),
  });
}
