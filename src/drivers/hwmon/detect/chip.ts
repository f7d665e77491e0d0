import { basename, dirname, relative } from 'node:path/posix';
import { hidDeviceId, parseHidUevent } from '../../../transport/hid/identity.js';
import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { plainText, slug } from '../../../util/text.js';
import { supplyFamily } from '../families/battery.js';
import type { Family } from '../families/family.js';
import { familyOf } from '../families/index.js';
import { readIdentifiers } from '../files/read-identifiers.js';
import { groupFiles, isChannelFile } from '../sensors/file-groups.js';
import { supplyRole, type SupplyRole } from '../supplies/detect.js';
import { isBuiltIn } from './built-in.js';
import { locationIdOf, stableLocation } from './location.js';
import { numberingOf, idWithoutBus, splitZoneName, type Numbering } from './renumbering.js';

const identifyTimeoutMs = 1000;

/** A chip as a scan finds it. */
export interface HwmonChip {
  /** The kernel's name for the chip, with any counter in it set to the number that it would have after a clean boot. */
  name: string;
  kernelName: string;
  numbering?: Numbering;
  family: Family;
  /** The folder that holds the channel files, and that folder's inode. */
  folder: string;
  inode: number;
  /** Its parent device's folder. */
  device: string;
  /** It measures a part of the computer, and so is no probe that could be anywhere. */
  builtIn: boolean;
  /** The prefixes of its channel files, such as `temp`. */
  prefixes: ReadonlySet<string>;
  /** Set if the parent device is the machine's battery or mains adapter. */
  role?: SupplyRole;
  serial?: string;
  model?: string;
  /** The chip's possible ids: by serial number, if it has a usable one, and by location. */
  serialId?: string;
  locationId: string;
}

/** The path of a file of the parent device, relative to the chip's folder as `ChipFiles` needs it. */
export function parentFile({ folder, device }: HwmonChip, file: string): string {
  return relative(`/${folder}`, `/${device}/${file}`);
}

export function chipAt(sysfs: SysfsBackend, name: string, folder: string, device: string): HwmonChip | undefined {
  const inode = sysfs.stat(folder)?.inode;
  if (inode === undefined) return undefined;
  const role = supplyRole(sysfs, device);
  const family = role ? supplyFamily(role, name) : familyOf(splitZoneName(sysfs, name, device).type, device);
  const builtIn = isBuiltIn(family, name, device);
  const prefixes = new Set(groupFiles(sysfs.list(folder)).map(({ prefix }) => prefix));
  const chip = { name, kernelName: name, family, folder, inode, device, role, builtIn, prefixes };
  // Only a HID device's uevent is read: that of a battery would ask the hardware.
  const { usbProducts } = chip.family;
  const isHid = usbProducts ?? /^[0-9A-F]{4}:[0-9A-F]{4}:[0-9A-F]{4}\./.test(basename(device));
  const hid = isHid ? parseHidUevent(sysfs.peek(`${device}/uevent`) ?? '') : undefined;
  if (!hid) {
    const locationId = idWithoutBus(sysfs, name, device) ?? locationIdOf(name, stableLocation(sysfs, device));
    return { ...chip, locationId, numbering: numberingOf(sysfs, name, device, family) };
  }
  const prefix = slug(name) || 'hwmon';
  const locationId = hidDeviceId(prefix, { ...hid, serial: undefined });
  const model = usbProducts?.find(({ productId }) => productId === hid.productId)?.model;
  return { ...chip, model, serial: hid.serial, serialId: hidDeviceId(prefix, hid), locationId };
}

/** The chip behind an entry of `class/hwmon` or `class/power_supply`, unless it has nothing to read. */
export function findChip(sysfs: SysfsBackend, entry: string): HwmonChip | undefined {
  const classDir = sysfs.resolve(entry);
  if (classDir === undefined) return undefined;
  if (supplyRole(sysfs, classDir)) return chipAt(sysfs, basename(classDir).replaceAll('-', '_'), classDir, classDir);
  const linked = sysfs.resolve(`${classDir}/device`);
  const withChannels = [classDir, linked].find((path) => path !== undefined && sysfs.list(path).some(isChannelFile));
  const folder = withChannels ?? (linked && supplyRole(sysfs, linked) ? classDir : undefined);
  if (folder === undefined) return undefined;
  const name = plainText(sysfs.peek(`${classDir}/name`) ?? sysfs.peek(`${folder}/name`));
  return chipAt(sysfs, name || 'hwmon', folder, linked ?? dirname(classDir).replace(/\/hwmon$/, ''));
}

/** Rejects the placeholders that firmware gives when it knows no serial number or model. */
const isSerial = (text: string): boolean =>
  /[1-9a-z]/i.test(text) && !/^(unknown|none|n\/?a|not \w+|default string|to be filled.*)$/i.test(text);

/** Adds the serial number and model. Rejects if the chip does not answer. */
export async function identify(sysfs: SysfsBackend, chip: HwmonChip): Promise<HwmonChip> {
  const { serialFiles = [], modelFiles = [] } = chip.family;
  const wanted = [...serialFiles, ...modelFiles];
  if (wanted.length === 0) return chip;
  const expand = (file: string): string =>
    file.replace(/^(.*)\/\*/, (_, folder: string) => `${folder}/${sysfs.list(`${chip.device}/${folder}`)[0]}`);
  // The ACPI power meter keeps these files beside its channel files, and not in the parent device.
  const paths = wanted.map((file) => (isChannelFile(file) ? file : parentFile(chip, expand(file))));
  const contents = await readIdentifiers(sysfs.chip(chip.folder, chip.inode, identifyTimeoutMs), paths);
  const texts = contents.map((content, index) =>
    plainText(wanted[index] === 'vpd_pg80' && typeof content === 'string' ? content.slice(4) : content),
  );
  const serial = texts.slice(0, serialFiles.length).find(isSerial);
  const model = texts.slice(serialFiles.length).find(isSerial);
  return { ...chip, serial, model, serialId: serial && `${slug(chip.name)}_${slug(serial).slice(0, 64)}` };
}
