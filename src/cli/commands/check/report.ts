import { arch, release, type } from 'node:os';
import { spellingsOf } from '../../../capture/serials.js';
import { secretKeys, type Config } from '../../../config/schema.js';
import type { Device } from '../../../core/devices/device.js';
import type { DeviceManager } from '../../../core/workers/device-manager.js';
import { version } from '../../../util/require.js';
import { brokerDisplayUrl } from '../broker-nodes.js';
import { readingsTable } from '../read.js';

function redactedConfig(config: Config): string {
  const devices = new Map<string, object>();
  for (const [id, listing] of config.devices)
    devices.set(id, { ...listing, driver: listing.driver.name, options: undefined });
  const shown = { ...config, devices, broker_url: brokerDisplayUrl(config) };
  return JSON.stringify(shown, (key, value: unknown) => {
    if (key === 'username' || secretKeys.has(key)) return '(removed)';
    return value instanceof Map ? (Object.fromEntries(value) as object) : value;
  });
}

/** The serial numbers that a report or a capture must not show. */
export function serialsOf(config: Config, devices: readonly Device[], manager: DeviceManager): string[] {
  const serials = [
    ...devices.map(({ description }) => description?.serial),
    ...manager.candidates.map(({ serial }) => serial),
  ];
  // An absent device reports no serial number, but its listing may hold one in its id or in `chip`.
  for (const [id, { options }] of config.devices) {
    if (devices.some((device) => device.id === id && device.online)) continue;
    for (const text of [id, ...Object.values(options as Record<string, unknown>)])
      serials.push(/^[^_]+_(.*\d.*)$/.exec(String(text))?.[1]);
  }
  return serials.filter((serial) => serial !== undefined);
}

/** What a bug report needs. Serial numbers are removed wherever they appear, in ids too. */
export function bugReport(
  config: Config,
  devices: readonly Device[],
  manager: DeviceManager,
  findings: readonly string[],
): string[] {
  const lines = [
    `hwmon2mqtt ${version}, Node ${process.versions.node}, ${type()} ${release()} ${arch()}`,
    '',
    `config: ${redactedConfig(config)}`,
    '',
    ...findings,
    ...devices.flatMap((device) => {
      const { manufacturer, model, firmware, details } = device.description ?? {};
      const about = JSON.stringify({ driver: device.identity.driver, manufacturer, model, firmware, ...details });
      return ['', ...readingsTable(device), `  ${about}`];
    }),
  ];
  const spellings = serialsOf(config, devices, manager).flatMap(spellingsOf);
  const longestFirst = [...new Set(spellings)].sort((a, b) => b.length - a.length);
  return lines.map((line) =>
    longestFirst.reduce((text, serial, at) => text.replaceAll(serial, `(serial ${at + 1})`), line),
  );
}
