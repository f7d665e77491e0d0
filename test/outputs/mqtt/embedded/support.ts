import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { hwmon2mqtt } from '../../../support/program.js';
import { WireClient } from '../../../support/wire-client.js';

/** The built bridge with its embedded broker. */
export async function startEmbedded(config, options) {
  const bridge = hwmon2mqtt([], config, options);
  const port = Number((await bridge.prints(/embedded broker listens on 127.0.0.1:(\d+)/))[1]);
  const statusMiB = (name) =>
    parseInt(readFileSync(`/proc/${bridge.child.pid}/status`, 'utf8').split(`${name}:`)[1]) / 1024;
  return Object.assign(bridge, {
    port,
    url: `mqtt://127.0.0.1:${port}`,
    login: (more) => WireClient.login(port, more),
    peakMiB: () => statusMiB('VmHWM'),
  });
}

/** Options for `startEmbedded`, with which a message such as `fault:throw` makes the broker's thread fail. */
export const withFaults = {
  env: { NODE_OPTIONS: `--require "${fileURLToPath(new URL('fail-thread.cjs', import.meta.url))}"` },
};
