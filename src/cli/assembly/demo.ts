import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Listing } from '../../config/devices.js';
import { parseConfig } from '../../config/load.js';
import type { Config } from '../../config/schema.js';
import { startDemo } from '../../simulators/demo/index.js';
import type { Hardware } from '../../transport/hardware.js';

/** The user's listings that match a simulated device, so that a config can be tried out. The demo's fill the rest. */
async function demoListings(hardware: Hardware, user: Config, demo: Config): Promise<Config['devices']> {
  const listings = new Map<string, Listing>();
  const matchedIds = new Set<string>();
  for (const [id, listing] of [...user.devices, ...demo.devices]) {
    const sameDriver = [...demo.devices.values()].filter(({ driver }) => driver === listing.driver);
    const demoOptions = sameDriver.map(({ options }) => options);
    const scan = await listing.driver.scanner(hardware, demoOptions);
    const [match, ...others] = (await scan()).filter(
      (found) => found.matches(listing.options, id) && !matchedIds.has(found.id),
    );
    if (listings.has(id) || !match || others.length > 0) continue;
    listings.set(id, listing);
    matchedIds.add(match.id);
  }
  return listings;
}

/** Starts the simulated hardware, and changes the user's config so that it cannot disturb a real bridge. */
export async function prepareDemo(userConfig: Config) {
  const { hardware, config: listed } = startDemo();
  const demo = parseConfig(JSON.stringify(listed), 'demo', {});
  const state_dir = mkdtempSync(join(tmpdir(), 'hwmon2mqtt-demo-'));
  // A reloaded config is adapted in the same way as the first.
  const adapt = async (user: Config): Promise<Config> => ({
    ...user,
    host: `${user.host}-demo`,
    state_dir,
    mqtt: { ...user.mqtt, client_id: user.mqtt.client_id && `${user.mqtt.client_id}-demo` },
    http: { ...user.http, listen: user.http.listen ?? { host: '127.0.0.1', port: 9337 } },
    devices: await demoListings(hardware, user, demo),
    alerts: user.alerts.size > 0 ? user.alerts : demo.alerts,
  });
  const cleanUp = (): void => rmSync(state_dir, { recursive: true, force: true });
  return { config: await adapt(userConfig), hardware, adapt, cleanUp };
}
