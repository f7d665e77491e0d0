import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Listing } from '../../config/devices.js';
import { parseConfig } from '../../config/load.js';
import type { Config } from '../../config/schema.js';
import { startDemo } from '../../simulators/demo/index.js';
import type { Hardware } from '../../transport/hardware.js';

/** The ids of the simulated devices that a listing fits. */
async function fitting(
  hardware: Hardware,
  id: string,
  { driver, options }: Listing,
  known: unknown[],
): Promise<string[]> {
  const present = await (await driver.scanner(hardware, known))();
  return present.filter((candidate) => candidate.matches(options, id)).map((candidate) => candidate.id);
}

/** The user's listings where they fit a simulated device, so that a config can be tried out, and the demo's for the rest. */
async function demoListings(hardware: Hardware, user: Config, demo: Config): Promise<Config['devices']> {
  const listings = new Map<string, Listing>();
  const taken = new Set<string>();
  for (const [id, listing] of [...user.devices, ...demo.devices]) {
    const known = [...demo.devices.values()]
      .filter(({ driver }) => driver === listing.driver)
      .map(({ options }) => options);
    const free = (await fitting(hardware, id, listing, known)).filter((found) => !taken.has(found));
    if (listings.has(id) || free.length !== 1) continue;
    listings.set(id, listing);
    for (const found of free) taken.add(found);
  }
  return listings;
}

export interface Demo {
  config: Config;
  hardware: Hardware;
  /** Makes another config of the user's fit for this demo. */
  adapt: (user: Config) => Promise<Config>;
  cleanUp: () => void;
}

/** Simulated hardware, and the user's config changed so that it cannot disturb a real bridge. */
export async function prepareDemo(first: Config): Promise<Demo> {
  const { hardware, config: listed } = startDemo();
  const demo = parseConfig(JSON.stringify(listed), 'demo', {});
  const state_dir = mkdtempSync(join(tmpdir(), 'hwmon2mqtt-demo-'));
  const adapt = async (user: Config): Promise<Config> => ({
    ...user,
    host: `${user.host}-demo`,
    state_dir,
    mqtt: { ...user.mqtt, client_id: user.mqtt.client_id && `${user.mqtt.client_id}-demo` },
    http: { ...user.http, listen: user.http.listen ?? { host: '127.0.0.1', port: 9337 } },
    devices: await demoListings(hardware, user, demo),
    alerts: user.alerts.size > 0 ? user.alerts : demo.alerts,
  });
  return {
    config: await adapt(first),
    hardware,
    adapt,
    cleanUp: () => rmSync(state_dir, { recursive: true, force: true }),
  };
}
