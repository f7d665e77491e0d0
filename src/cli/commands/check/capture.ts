import { writeFileSync } from 'node:fs';
import { Serials } from '../../../capture/serials.js';
import { recordTraffic, replayTraffic, type Traffic } from '../../../capture/traffic.js';
import { writtenKeys, type Listing } from '../../../config/devices.js';
import { parseConfig } from '../../../config/load.js';
import type { Device } from '../../../core/devices/device.js';
import type { DeviceManager } from '../../../core/workers/device-manager.js';
import { jsonValue } from '../../../model/channel.js';
import { SimulatedHardware } from '../../../simulators/hardware.js';
import { codeOf } from '../../../util/errors.js';
import { version } from '../../../util/require.js';
import type { AppContext } from '../../app-context.js';
import { inspect } from '../../assembly/devices.js';
import { serialsOf } from './report.js';

/** Values by `<device>/<kind>/<channel>`, and each device's state under `<device>/status`. */
type Readings = Record<string, number | string | null>;

/** One poll of every device: the recorded traffic and files, and the readings that were decoded from them. */
export interface Capture {
  format: 1;
  version: string;
  config: object;
  readings: Readings;
  /** Readings that a replay does not repeat, such as those that depend on the clock. They are not compared. */
  unrepeatable: string[];
  wires: Traffic;
}

/** A listing as it was written, without its secrets or the name that the user chose. */
function writtenListing({ options }: Listing): object {
  return { ...writtenKeys.get(options as object), name: undefined };
}

function readingsOf(devices: Iterable<Device>): Readings {
  const readings: Readings = {};
  for (const { id, online, measured } of devices) {
    readings[`${id}/status`] = online ? 'online' : 'offline';
    for (const { key, channel, value } of measured) readings[`${id}/${key}`] = jsonValue(channel.kind, value);
  }
  return readings;
}

/** Runs the drivers on a capture's recorded traffic, and returns their readings. No real hardware is touched. */
export function replay({ config, wires }: Capture, app: AppContext): Promise<Readings> {
  const hardware = replayTraffic(wires, new SimulatedHardware());
  const replayed = { ...app, config: parseConfig(JSON.stringify(config), 'capture', {}), hardware };
  return inspect(replayed, ({ devices }) => readingsOf(devices.values()));
}

/** Records the hardware traffic of one `inspect` run, for `check --capture`. */
export class CaptureRecorder {
  /** The context with recording hardware. Pass it to `inspect` in place of the original. */
  readonly app: AppContext;
  readonly #serials = new Serials();
  readonly #finishTraffic: () => Traffic;

  constructor(
    app: AppContext,
    private readonly file: string,
  ) {
    const { hardware, finish } = recordTraffic(app.hardware, this.#serials);
    this.app = { ...app, hardware };
    this.#finishTraffic = finish;
  }

  /** Ends the recording and masks serial numbers. Call it while the devices are still open. */
  finish(devices: readonly Device[], manager: DeviceManager): Capture {
    const { config } = this.app;
    for (const serial of serialsOf(config, devices, manager)) this.#serials.add(serial);
    const listings = Array.from(config.devices, ([id, listing]) => [id, writtenListing(listing)] as const);
    const masked = this.#serials.mask({
      config: { discover: config.discover, devices: Object.fromEntries(listings) },
      readings: readingsOf(devices),
      // Derived readings are always listed, since one replay could match them by chance.
      unrepeatable: devices.flatMap(({ id, measured }) =>
        measured.flatMap(({ key, channel }) => (channel.derived ? `${id}/${key}` : [])),
      ),
      wires: this.#finishTraffic(),
    });
    return { format: 1, version, ...masked };
  }

  /** Replays the capture as a test, and writes it to a new file. Returns what to tell the user. */
  async save(capture: Capture): Promise<string> {
    const { file } = this;
    const replayed = await replay(capture, this.app);
    const keys = new Set([...Object.keys(capture.readings), ...Object.keys(replayed)]);
    const unrepeatable = [...keys].filter(
      (key) => capture.unrepeatable.includes(key) || capture.readings[key] !== replayed[key],
    );
    try {
      writeFileSync(file, `${JSON.stringify({ ...capture, unrepeatable }, null, 2)}\n`, { flag: 'wx' });
    } catch (error) {
      const why = codeOf(error) === 'EEXIST' ? 'it exists already' : codeOf(error);
      throw new Error(`cannot write ${file} (${why}); name a new file in a writable folder`, { cause: error });
    }
    const except = unrepeatable.length > 0 ? `, except for ${unrepeatable.join(', ')}` : '';
    return `saved in ${file}; it replays to the same readings${except}`;
  }
}
