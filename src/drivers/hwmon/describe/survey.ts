import { chipIsGone, type ChipFiles, type SysfsBackend } from '../../../transport/sysfs/backend.js';
import { plainText } from '../../../util/text.js';
import type { Fan } from '../../driver.js';
import { parentFile, type Chip } from '../detect/chip.js';
import { fanOutputs, isControllable, withoutControls } from '../fans/outputs.js';
import { recordFor } from '../fans/record.js';
import { describeOcc } from '../occ/describe.js';
import { describeIntrusion } from './alarms.js';
import { describeFan } from './fans.js';
import { describeHeat } from './heat.js';
import { describeWatts } from './reading.js';
import { describeSensor } from './sensor.js';
import { readNames } from '../files/names.js';
import { occNamingItems, occSensors } from '../occ/sensors.js';
import { Outline, type Facts } from './outline.js';
import type { Registers } from '../files/registers.js';
import type { SensorType } from '../sensors/types.js';
import { groupFiles, type Group } from '../sensors/groups.js';
import { hasRandomLimits } from '../sensors/limits.js';
import { readingKey, type Labels } from '../sensors/sensor.js';
import { standardSensors } from '../sensors/standard.js';

/** What is found out about a chip once, when it is opened. */
export interface Survey {
  fans: readonly Fan[];
  /** Whether the chip has gained a channel since, as coretemp does when a core comes online. */
  isOutdated(): boolean;
  /** Asks the chip nothing. */
  outline(facts: Omit<Facts, 'isWritable' | 'random'>): Outline;
}

async function readLabels(files: ChipFiles, groups: readonly Group[], isOcc: boolean): Promise<Labels> {
  const items = isOcc ? occNamingItems : ['label'];
  const names = groups.flatMap((group) =>
    items.filter((item) => group.items.has(item)).map((item) => `${group.stem}_${item}`),
  );
  const contents = isOcc && names.length > 0 ? await files.read(names) : await readNames(files, names);
  const failure = contents.find((content) => typeof content !== 'string');
  // An OCC's labels come from the OCC itself. Going on without them would publish its channels under other names.
  if (failure && isOcc) throw new Error(`the OCC does not answer (${failure.code})`);
  return new Map(names.map((name, at) => [name, plainText(contents[at])]));
}

const readAndWriteBits = 0o600;

export async function survey(
  sysfs: SysfsBackend,
  chip: Chip,
  files: ChipFiles,
  registers: Registers,
  volts: SensorType,
): Promise<Survey> {
  const { family } = chip;
  const names = sysfs.list(chip.folder);
  const groups = groupFiles(names);
  // Described as empty, a chip that has just gone would lose its entities.
  if (groups.length === 0 || sysfs.stat(chip.folder)?.inode !== chip.inode) throw chipIsGone();
  const labels = await readLabels(files, groups, family.occ === true);
  const modes = new Map<string, number>();
  const isWritable = (file: string): boolean => {
    if (!modes.has(file)) modes.set(file, sysfs.stat(`${chip.folder}/${file}`)?.mode ?? 0);
    return ((modes.get(file) ?? 0) & readAndWriteBits) === readAndWriteBits;
  };

  const listing = names.join();
  const isOutdated = (): boolean => {
    const now = sysfs.list(chip.folder);
    return now.join() !== listing && groupFiles(now).some(({ stem }) => !groups.some((group) => group.stem === stem));
  };

  if (family.occ) {
    const parent = new Map(sysfs.list(chip.device).map((file) => [file, parentFile(chip, file)]));
    const occ = { groups, labels, parent, sensors: occSensors(groups, labels) };
    return {
      fans: [],
      isOutdated,
      outline(facts) {
        const outline = new Outline({ ...facts, isWritable, random: false });
        describeOcc(outline, occ, registers);
        return outline;
      },
    };
  }

  const sensors = standardSensors(groups, labels, chip, volts);
  const fanRecord = recordFor(family.fans, chip.name);
  const outputs = fanOutputs(groups, sensors, fanRecord, { sysfs, registers, isWritable });
  const intrusions = groups.filter(({ prefix }) => prefix === 'intrusion');
  return {
    fans: outputs.filter(isControllable).map(({ fan }) => fan),
    isOutdated,
    outline(facts) {
      const outline = new Outline({ ...facts, isWritable, random: hasRandomLimits(sensors, facts.known) });
      for (const sensor of sensors) describeSensor(outline, withoutControls(sensor, fanRecord), registers);
      describeHeat(outline, chip, sensors, labels);
      for (const output of outputs) describeFan(outline, output, fanRecord);
      for (const { number, tachometer } of family.superIo ? outputs : []) {
        const isEmptyHeader = tachometer && facts.inputs.whyUnused(readingKey(tachometer));
        if (isEmptyHeader) outline.hide(`duty/pwm${number}`);
      }
      describeWatts(outline, sensors);
      for (const group of intrusions) describeIntrusion(outline, group, registers);
      return outline;
    },
  };
}
