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

const leftOutWarning = (id: string): string =>
  `devices.${id}: the demo leaves this listing out, since it does not pick out one simulated device; "hwmon2mqtt check --demo" lists them`;

/** Starts the simulated hardware, and changes the user's config so that it cannot disturb a real bridge. */
export async function prepareDemo(userConfig: Config) {
  const { hardware, config: listed } = startDemo();
  const demo = parseConfig(JSON.stringify(listed), 'demo', {});
  const state_dir = mkdtempSync(join(tmpdir(), 'hwmon2mqtt-demo-'));
  // A reloaded config is adapted in the same way as the first.
  const adapt = async (user: Config): Promise<Config> => {
    const devices = await demoListings(hardware, user, demo);
    const leftOut = [...user.devices].filter(([id, listing]) => devices.get(id) !== listing);
    return {
      ...user,
      host: `${user.host}-demo`,
      state_dir,
      mqtt: { ...user.mqtt, client_id: user.mqtt.client_id && `${user.mqtt.client_id}-demo` },
      http: { ...user.http, listen: user.http.listen ?? { host: '127.0.0.1', port: 9337 } },
      devices,
      alerts: user.alerts.size > 0 ? user.alerts : demo.alerts,
      warnings: [...user.warnings, ...leftOut.map(([id]) => leftOutWarning(id))],
    };
  };
  const cleanUp = (): void => rmSync(state_dir, { recursive: true, force: true });
  return { config: await adapt(userConfig), hardware, adapt, cleanUp };
}
