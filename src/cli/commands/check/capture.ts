import { writeFileSync } from 'node:fs';
import { Serials } from '../../../capture/serials.js';
import { recordTraffic, replayTraffic, type Traffic } from '../../../capture/traffic.js';
import { asWritten, type Listing } from '../../../config/devices.js';
import { parseConfig } from '../../../config/load.js';
import type { Device } from '../../../core/devices/device.js';
import type { DeviceManager } from '../../../core/workers/device-manager.js';
import { jsonValue } from '../../../model/channel.js';
import { plain } from '../../../schema/field.js';
import { SimulatedHardware } from '../../../simulators/hardware.js';
import { codeOf } from '../../../util/errors.js';
import { version } from '../../../util/require.js';
import { serialsOf } from './report.js';
import { inspect, type AppContext } from '../../assembly/devices.js';

/** By `<device>/<kind>/<channel>`, with `<device>/status`. */
type Readings = Record<string, number | string | null>;

/** One reading of every device: what it took, and what came of it. */
export interface Capture {
  format: 1;
  version: string;
  config: object;
  readings: Readings;
  /** Readings that a replay does not repeat, such as those that depend on the clock. They are not compared. */
  unrepeatable: string[];
  wires: Traffic;
}

function writtenListing({ options }: Listing): object {
  const entries = [...(asWritten.get(options as object) ?? [])];
  const shared = entries.filter(([key]) => key !== 'name');
  return Object.fromEntries(shared.map(([key, node]) => [key, plain(node)]));
}

function readingsOf(devices: Iterable<Device>): Readings {
  const readings: Readings = {};
  for (const { id, online, measured } of devices) {
    readings[`${id}/status`] = online ? 'online' : 'offline';
    for (const { key, channel, value } of measured) readings[`${id}/${key}`] = jsonValue(channel.kind, value);
  }
  return readings;
}

/** What today's drivers make of a capture. No wire of this machine is touched. */
export function replay({ config, wires }: Capture, app: AppContext): Promise<Readings> {
  const hardware = replayTraffic(wires, new SimulatedHardware());
  const replayed = { ...app, config: parseConfig(JSON.stringify(config), 'capture', {}), hardware };
  return inspect(replayed, ({ devices }) => readingsOf(devices.values()));
}

/** Records a look at the devices of `world`. */
export class Capturing {
  /** To be inspected in place of the original. */
  readonly app: AppContext;
  readonly #serials = new Serials();
  readonly #finishWires: () => Traffic;

  constructor(
    app: AppContext,
    private readonly file: string,
  ) {
    const { hardware, finish } = recordTraffic(app.hardware, this.#serials);
    this.app = { ...app, hardware };
    this.#finishWires = finish;
  }

  /** Call while the devices are open. */
  take(devices: readonly Device[], manager: DeviceManager): Capture {
    const { config } = this.app;
    for (const serial of serialsOf(config, devices, manager)) this.#serials.add(serial);
    const listings = Array.from(config.devices, ([id, listing]) => [id, writtenListing(listing)] as const);
    const taken = this.#serials.mask({
      config: { discover: config.discover, devices: Object.fromEntries(listings) },
      readings: readingsOf(devices),
      // One replay could agree with these by chance.
      unrepeatable: devices.flatMap(({ id, measured }) =>
        measured.flatMap(({ key, channel }) => (channel.derived ? `${id}/${key}` : [])),
      ),
      wires: this.#finishWires(),
    });
    return { format: 1, version, ...taken };
  }

  /** Tries the capture out, and writes it to a new file. Returns what to tell the user. */
  async save(capture: Capture): Promise<string> {
    const { file } = this;
    const again = await replay(capture, this.app);
    const keys = new Set([...Object.keys(capture.readings), ...Object.keys(again)]);
    const unrepeatable = [...keys].filter(
      (key) => capture.unrepeatable.includes(key) || capture.readings[key] !== again[key],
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
