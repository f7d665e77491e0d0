import { accessSync, constants } from 'node:fs';
import type * as NodeHid from 'node-hid';
import { advice } from '../../util/advice.js';
import { codeOf, messageOf } from '../../util/errors.js';
import { lock } from '../../util/lock.js';
import { require } from '../../util/require.js';
import type { HidBackend, HidHandlers, HidInfo, HidPort } from './backend.js';
import { hidrawLister } from './list.js';

/** hidapi expects the report id as the first byte, and does not send an id of zero. */
const noReportId = Buffer.of(0);

function explainRefusal(path: string, code: string | undefined): string {
  if (code === 'ENOENT') return `${path} does not exist; in a container, mount the host's /dev`;
  // A file's mode refuses with EACCES, and the device rules of a container or a service with EPERM.
  if (code === 'EPERM') {
    return (
      `this container or service may not open ${path}; with Compose, set HIDRAW_MAJOR in .env to hidraw's ` +
      'number in /proc/devices and run "docker compose up -d"'
    );
  }
  return (
    `no permission to open ${path}; copy config/60-hwmon2mqtt.rules to /etc/udev/rules.d, ` +
    'run as a member of the group hwmon2mqtt, and replug the supply'
  );
}

function explainOpenFailure(path: string, error: unknown): string {
  const library = /(lib[\w.-]+\.so[\d.]*): cannot open/.exec(messageOf(error))?.[1];
  if (library) return `the system library ${library} is missing; install it with "apt install libusb-1.0-0 libudev1"`;
  try {
    // node-hid's errors carry no code, so the system is asked why.
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (reason) {
    const addon = `the add-on has not been given ${path}; restart it while the supply is plugged in`;
    return advice({ usual: explainRefusal(path, codeOf(reason)), addon });
  }
  return `cannot open ${path}: ${messageOf(error).split('\n')[0]}`;
}

async function openHidraw({ path, location }: HidInfo, handlers: HidHandlers): Promise<HidPort> {
  const unlock = await lock(`hid:${location}`);
  let device: NodeHid.HIDAsync;
  try {
    device = await (require('node-hid') as typeof NodeHid).HIDAsync.open(path);
  } catch (error) {
    unlock();
    throw new Error(explainOpenFailure(path, error), { cause: error });
  }
  device.on('error', () => handlers.gone('the supply was unplugged'));
  // A listener reads on a separate thread. A pending read() would block one of the few threads that file I/O needs.
  device.on('data', (bytes: Buffer) => handlers.report(bytes));
  // Closing in the tick that added the listener would end the process.
  await new Promise(setImmediate);
  return {
    write: async (report) => void (await device.write(Buffer.concat([noReportId, report]))),
    close: () => device.close().finally(unlock),
  };
}

export const systemHid = (sysfsRoot: string): HidBackend => ({ list: hidrawLister(sysfsRoot), open: openHidraw });
