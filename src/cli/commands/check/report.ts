import { arch, release, type } from 'node:os';
import { spellingsOf } from '../../../capture/serials.js';
import { configFields, type Config } from '../../../config/schema.js';
import type { Device } from '../../../core/devices/device.js';
import type { DeviceManager } from '../../../core/workers/device-manager.js';
import { drivers } from '../../../drivers/index.js';
import { brokerDialer } from '../../../outputs/mqtt/wire/dial.js';
import { version } from '../../../util/require.js';
import { readingsTable } from '../read.js';

const sections = [...Object.values(configFields).map(({ fields }) => fields), ...drivers.map(({ options }) => options)];
const privateKeys = new Set([
  'username',
  ...sections.flatMap((fields = {}) => Object.keys(fields).filter((key) => fields[key]?.secret)),
]);

function shownConfig(config: Config): string {
  const devices = Array.from(
    config.devices,
    ([id, listing]) => [id, { ...listing, driver: listing.driver.name, options: undefined }] as const,
  );
  const shown = { ...config, devices: Object.fromEntries(devices), broker_url: brokerDialer(config).displayUrl };
  return JSON.stringify(shown, (key, value: unknown) => {
    if (privateKeys.has(key)) return '(removed)';
    return value instanceof Map ? (Object.fromEntries(value) as object) : value;
  });
}

export function serialsOf(config: Config, devices: readonly Device[], manager: DeviceManager): string[] {
  const serials = [
    ...devices.map(({ description }) => description?.serial),
    ...manager.candidates.map(({ serial }) => serial),
  ];
  // A device that is absent tells no serial, but its listing may: as its id, or in `chip`.
  for (const [id, { options }] of config.devices) {
    if (devices.some((device) => device.id === id && device.online)) continue;
    for (const text of [id, ...Object.values(options as Record<string, unknown>)])
      serials.push(/^[^_]+_(.*\d.*)$/.exec(String(text))?.[1]);
  }
  return serials.filter((serial) => serial !== undefined);
}

/** What a bug report needs. Serial numbers are removed wherever they stand, in ids too. */
export function bugReport(
  config: Config,
  devices: readonly Device[],
  manager: DeviceManager,
  findings: readonly string[],
): string[] {
  const lines = [
    `hwmon2mqtt ${version}, Node ${process.versions.node}, ${type()} ${release()} ${arch()}`,
    '',
    `config: ${shownConfig(config)}`,
    '',
    ...findings,
    ...devices.flatMap((device) => {
      const { manufacturer, model, firmware, details } = device.description ?? {};
      const about = JSON.stringify({ driver: device.identity.driver, manufacturer, model, firmware, ...details });
      return ['', ...readingsTable(device), `  ${about}`];
    }),
  ];
  const spellings = serialsOf(config, devices, manager).flatMap(spellingsOf);
  const telling = [...new Set(spellings)].sort((a, b) => b.length - a.length);
  return lines.map((line) => telling.reduce((text, serial, at) => text.replaceAll(serial, `(serial ${at + 1})`), line));
}
