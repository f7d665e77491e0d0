import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quote } from '../../../util/text.js';
import { UsageError } from '../../arguments.js';
import { installed } from '../../installed.js';
import { shippedFile, type Draft } from './draft.js';
import { run } from './service.js';
import type { Terminal } from './terminal.js';

/** Something that the service can use only if the user lets it. */
export interface Access {
  /** What `--grant` calls it. */
  name: string;
  label: string;
  /** What granting it risks. */
  hint: string;
  /** Whether this machine has any use for it. */
  present: boolean;
  /** Each file that grants it, with its text. */
  files: Record<string, string>;
  /** The udev subsystem that the files are about. */
  subsystem?: string;
  /** What the user has left to do. */
  next?: string;
}

const rulesFolder = '/etc/udev/rules.d';
const dropInFolder = `/etc/systemd/system/${installed.unit}.d`;

const namesIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder) : []);

function shipped(...names: string[]): Access['files'] {
  const place = (name: string): string => join(name.endsWith('.rules') ? rulesFolder : dropInFolder, name);
  return Object.fromEntries(names.map((name) => [place(name), readFileSync(shippedFile(`access/${name}`), 'utf8')]));
}

function i2cBus(folder: string, bus: string): Access {
  const adapter = readFileSync(join(folder, bus, 'name'), 'utf8').trim();
  // The name is matched too, so that a bus which takes over this number is not opened. ":=" outlasts a Pi's own rule.
  const match = `SUBSYSTEM=="i2c-dev", KERNEL=="${bus}", ATTR{name}=="${adapter.replace(/[^\w .:@()/-]/g, '?')}"`;
  return {
    name: bus,
    label: `${bus}: ${adapter}`,
    hint: 'opens every address on it, and takes it from the group i2c',
    present: true,
    files: {
      [`${rulesFolder}/62-hwmon2mqtt-${bus}.rules`]: `${match}, GROUP:="${installed.user}", MODE="0660"\n`,
      [`/etc/modules-load.d/hwmon2mqtt-${bus}.conf`]: 'i2c-dev\n',
    },
    subsystem: 'i2c-dev',
    next: `List each PMBus part on ${bus} under devices; see docs/devices/pmbus.md.`,
  };
}

const isBus = ({ subsystem }: Access): boolean => subsystem === 'i2c-dev';

export function accessOn(sysfs: string): Access[] {
  const any = (folder: string, pattern: RegExp): boolean =>
    namesIn(join(sysfs, folder)).some((name) => pattern.test(name));
  const buses = join(sysfs, 'bus/i2c/devices');
  return [
    {
      name: 'rapl',
      label: 'CPU watts',
      hint: 'whoever takes over the service could use the counter as a side channel',
      present: any('class/powercap', /^intel-rapl:/),
      files: shipped('62-hwmon2mqtt-rapl.rules'),
      subsystem: 'powercap',
    },
    {
      name: 'fans',
      label: 'Fan control',
      hint: 'no fan changes until the config names it',
      present: namesIn(join(sysfs, 'class/hwmon')).some((chip) => any(`class/hwmon/${chip}`, /^pwm\d+$/)),
      files: shipped('62-hwmon2mqtt-fans.rules'),
      subsystem: 'hwmon',
      next: 'To control a fan, give it a curve in the config; see docs/fans.md.',
    },
    {
      name: 'ipmi',
      label: 'The BMC, through IPMI',
      hint: 'the bridge only reads, but the device is full control of the BMC',
      present: any('class/ipmi', /^ipmi0$/),
      files: shipped('62-hwmon2mqtt-ipmi.rules', 'ipmi.conf'),
      subsystem: 'ipmi',
    },
    {
      name: 'nvidia',
      label: 'NVIDIA cards',
      hint: "opens the driver's device files to the service",
      present: any('bus/pci/drivers/nvidia', /^[\da-f]+:/),
      files: shipped('nvidia.conf'),
    },
    ...namesIn(buses)
      .filter((name) => /^i2c-\d+$/.test(name))
      .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
      .map((bus) => i2cBus(buses, bus)),
  ];
}

const isOpen = ({ present, files }: Access): boolean => present && !Object.keys(files).every(existsSync);

export function accessNamed(all: readonly Access[], names: readonly string[]): Access[] {
  return names.map((wanted) => {
    const found = all.find(({ name }) => name === wanted);
    if (found) return found;
    const known = all.map((access) => (isBus(access) ? `${access.label}` : access.name));
    throw new UsageError(`--grant does not know ${quote(wanted)} here; it takes ${known.join(', ')}`);
  });
}

/** Offers what this machine has and the service lacks. A PC has a dozen I²C buses, so they are a second question. */
export async function askAccess(terminal: Terminal, all: readonly Access[]): Promise<Access[]> {
  const choices = (list: readonly Access[]) => list.map(({ name, label, hint }) => ({ value: name, label, hint }));
  const open = all.filter(isOpen);
  const buses = open.filter(isBus);
  const first = choices(open.filter((access) => !isBus(access)));
  if (buses.length > 0) first.push({ value: 'i2c', label: 'I²C', hint: 'only for PMBus parts' });
  if (first.length === 0) return [];
  const names = await terminal.chooseAny('These need extra access. Grant any?', first);
  if (names.includes('i2c')) names.push(...(await terminal.chooseAny('Which I²C buses?', choices(buses))));
  return open.filter(({ name }) => names.includes(name));
}

/** A line for each thing that the service will not see or do, though root can. */
export function withheld(all: readonly Access[]): string[] {
  return all
    .filter((access) => isOpen(access) && !isBus(access))
    .map(({ name, label }) => `Not granted: ${label}. For that: sudo hwmon2mqtt setup --grant ${name}`);
}

/** A BMC is read only if it is listed. */
export function withListings(draft: Draft, granted: readonly Access[]): Draft {
  const { devices } = draft.config;
  const listed = [...devices.values()].some(({ driver }) => driver.name === 'ipmi');
  if (listed || !granted.some(({ name }) => name === 'ipmi')) return draft;
  return draft.with({ key: `devices.${devices.has('bmc') ? 'ipmi_bmc' : 'bmc'}.driver`, value: 'ipmi' });
}

/** Installs the files, but for those that are there and may have been edited. Returns what to tell the user. */
export function grant({ label, files, subsystem, next }: Access): string[] {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
    if (!existsSync(path)) writeFileSync(path, text, { mode: 0o644 });
  }
  // This fails where the driver is built in, or in a container; the service says if a node is missing.
  if (subsystem === 'i2c-dev') run('modprobe', 'i2c-dev');
  const applied =
    !subsystem ||
    (run('udevadm', 'control', '--reload').ok && run('udevadm', 'trigger', '--settle', '-s', subsystem).ok);
  return [
    `Granted: ${label}. To take it back, delete ${Object.keys(files).join(' and ')}, and reboot.`,
    ...(applied ? [] : ['udev did not reload; reboot to apply that.']),
    ...(next ? [next] : []),
  ];
}
