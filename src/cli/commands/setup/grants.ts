import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quote } from '../../../util/text.js';
import { UsageError } from '../../arguments.js';
import { installed } from '../../installed-service.js';
import { shippedFile, type ConfigDraft } from './config-draft.js';
import { runCommand } from './service.js';
import type { Terminal } from './terminal.js';

/** A permission for hardware that the service can use only after the user grants it. */
export interface AccessGrant {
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
  nextStep?: string;
}

const rulesFolder = '/etc/udev/rules.d';
const dropInFolder = `/etc/systemd/system/${installed.unit}.d`;

const namesIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder) : []);

function shippedFiles(...names: string[]): AccessGrant['files'] {
  const installPath = (name: string): string => join(name.endsWith('.rules') ? rulesFolder : dropInFolder, name);
  return Object.fromEntries(
    names.map((name) => [installPath(name), readFileSync(shippedFile(`access/${name}`), 'utf8')]),
  );
}

function i2cBusGrant(folder: string, bus: string): AccessGrant {
  const adapter = readFileSync(join(folder, bus, 'name'), 'utf8').trim();
  // The name is matched too, in case another bus gets this number. ":=" keeps a Pi's rule from overriding ours.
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
    nextStep: `List each PMBus part on ${bus} under devices; see docs/devices/pmbus.md.`,
  };
}

const isBus = ({ subsystem }: AccessGrant): boolean => subsystem === 'i2c-dev';

/** Every grant that setup knows, including one for each I²C bus of this machine. */
export function listGrants(sysfs: string): AccessGrant[] {
  const hasEntry = (folder: string, pattern: RegExp): boolean =>
    namesIn(join(sysfs, folder)).some((name) => pattern.test(name));
  const buses = join(sysfs, 'bus/i2c/devices');
  return [
    {
      name: 'rapl',
      label: 'CPU watts',
      hint: 'whoever takes over the service could use the counter as a side channel',
      present: hasEntry('class/powercap', /^intel-rapl:/),
      files: shippedFiles('62-hwmon2mqtt-rapl.rules'),
      subsystem: 'powercap',
    },
    {
      name: 'fans',
      label: 'Fan control',
      hint: 'no fan changes until the config names it',
      present: namesIn(join(sysfs, 'class/hwmon')).some((chip) => hasEntry(`class/hwmon/${chip}`, /^pwm\d+$/)),
      files: shippedFiles('62-hwmon2mqtt-fans.rules'),
      subsystem: 'hwmon',
      nextStep: 'To control a fan, give it a curve in the config; see docs/fans.md.',
    },
    {
      name: 'ipmi',
      label: 'The BMC, through IPMI',
      hint: 'the bridge only reads, but the device is full control of the BMC',
      present: hasEntry('class/ipmi', /^ipmi0$/),
      files: shippedFiles('62-hwmon2mqtt-ipmi.rules', 'ipmi.conf'),
      subsystem: 'ipmi',
    },
    {
      name: 'nvidia',
      label: 'NVIDIA cards',
      hint: "opens the driver's device files to the service",
      present: hasEntry('bus/pci/drivers/nvidia', /^[\da-f]+:/),
      files: shippedFiles('nvidia.conf'),
    },
    {
      name: 'rpi',
      label: "The Raspberry Pi's watts and throttling",
      hint: hasEntry('class/misc', /^vcio_gencmd$/)
        ? 'the bridge only reads, but the device can also write to the power chip'
        : 'the bridge only reads, but the device can also burn fuses and rewrite the boot EEPROM',
      present: hasEntry('class/misc', /^vcio(_gencmd)?$/),
      files: shippedFiles('62-hwmon2mqtt-rpi.rules', 'rpi.conf'),
      subsystem: 'misc',
    },
    ...namesIn(buses)
      .filter((name) => /^i2c-\d+$/.test(name))
      .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
      .map((bus) => i2cBusGrant(buses, bus)),
  ];
}

const isMissing = ({ present, files }: AccessGrant): boolean => present && !Object.keys(files).every(existsSync);

/** Finds the grants that `--grant` names. */
export function findGrants(all: readonly AccessGrant[], names: readonly string[]): AccessGrant[] {
  return names.map((wanted) => {
    const found = all.find(({ name }) => name === wanted);
    if (found) return found;
    const known = all.map((access) => (isBus(access) ? access.label : access.name));
    throw new UsageError(`--grant does not know ${quote(wanted)} here; it takes ${known.join(', ')}`);
  });
}

/** Offers what this machine has and the service lacks. A PC has a dozen I²C buses, so they are a second question. */
export async function askForGrants(terminal: Terminal, all: readonly AccessGrant[]): Promise<AccessGrant[]> {
  const choices = (list: readonly AccessGrant[]) => list.map(({ name, label, hint }) => ({ value: name, label, hint }));
  const missing = all.filter(isMissing);
  const buses = missing.filter(isBus);
  const first = choices(missing.filter((access) => !isBus(access)));
  if (buses.length > 0) first.push({ value: 'i2c', label: 'I²C', hint: 'only for PMBus parts' });
  if (first.length === 0) return [];
  const names = await terminal.chooseAny('These need extra access. Grant any?', first);
  if (names.includes('i2c')) names.push(...(await terminal.chooseAny('Which I²C buses?', choices(buses))));
  return missing.filter(({ name }) => names.includes(name));
}

/** A line for each thing that the service will not see or do, though root can. */
export function describeMissingGrants(all: readonly AccessGrant[]): string[] {
  return all
    .filter((access) => isMissing(access) && !isBus(access))
    .map(({ name, label }) => `Not granted: ${label}. For that: sudo hwmon2mqtt setup --grant ${name}`);
}

/** Adds a listing for the BMC when IPMI is granted, because a BMC is never discovered. */
export function withBmcListing(draft: ConfigDraft, granted: readonly AccessGrant[]): ConfigDraft {
  const { devices } = draft.config;
  const listed = [...devices.values()].some(({ driver }) => driver.name === 'ipmi');
  if (listed || !granted.some(({ name }) => name === 'ipmi')) return draft;
  return draft.with({ key: `devices.${devices.has('bmc') ? 'ipmi_bmc' : 'bmc'}.driver`, value: 'ipmi' });
}

/** Installs the grant's files. Existing ones may have been edited, and are kept. Returns what to tell the user. */
export function installGrant({ label, files, subsystem, nextStep }: AccessGrant): string[] {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
    if (!existsSync(path)) writeFileSync(path, text, { mode: 0o644 });
  }
  // This fails where the driver is built in, or in a container; the service says if a node is missing.
  if (subsystem === 'i2c-dev') runCommand('modprobe', 'i2c-dev');
  const applied =
    !subsystem ||
    (runCommand('udevadm', 'control', '--reload').ok &&
      runCommand('udevadm', 'trigger', '--settle', '-s', subsystem).ok);
  return [
    `Granted: ${label}. To take it back, delete ${Object.keys(files).join(' and ')}, and reboot.`,
    ...(applied ? [] : ['udev did not reload; reboot to apply that.']),
    ...(nextStep ? [nextStep] : []),
  ];
}
