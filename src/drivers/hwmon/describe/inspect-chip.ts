import { chipGoneError, type ChipFiles, type SysfsBackend } from '../../../transport/sysfs/backend.js';
import { plainText } from '../../../util/text.js';
import type { Fan } from '../../driver.js';
import { parentFile, type HwmonChip } from '../detect/chip.js';
import { fanOutputs, isControllable, withoutFanControlFiles } from '../fans/outputs.js';
import { quirksFor } from '../fans/quirks.js';
import { readIdentifiers } from '../files/read-identifiers.js';
import type { Registers } from '../files/registers.js';
import { describeOcc } from '../occ/describe.js';
import { occNamingItems, occSensors } from '../occ/sensors.js';
import { groupFiles, type FileGroup } from '../sensors/file-groups.js';
import { hasRandomLimits } from '../sensors/limits.js';
import { readingKey, type Labels } from '../sensors/sensor.js';
import { standardSensors } from '../sensors/standard.js';
import type { SensorType } from '../sensors/types.js';
import { describeIntrusion } from './alarms.js';
import { ChipLayout, type ChipState } from './chip-layout.js';
import { describeConnector } from './connector.js';
import { describeFan } from './fans.js';
import { describeOverheat } from './overheat.js';
import { describeWatts } from './reading.js';
import { describeSensor } from './sensor.js';

/** What is found out about a chip once, when it is opened. */
export interface InspectedChip {
  fans: readonly Fan[];
  isPmbus?: boolean;
  /** Whether the chip has gained a channel since, as coretemp does when a core comes online. */
  isOutdated(): boolean;
  /** Builds the layout from `state`, without reading from the chip. */
  buildLayout(state: Omit<ChipState, 'isWritable' | 'limitsAreRandom'>): ChipLayout;
}

async function readLabels(files: ChipFiles, groups: readonly FileGroup[], isOcc: boolean): Promise<Labels> {
  const items = isOcc ? occNamingItems : ['label'];
  const names = groups.flatMap((group) =>
    items.filter((item) => group.items.has(item)).map((item) => `${group.stem}_${item}`),
  );
  const contents = isOcc && names.length > 0 ? await files.read(names) : await readIdentifiers(files, names);
  const failure = contents.find((content) => typeof content !== 'string');
  // An OCC's labels come from the OCC itself. Going on without them would publish its channels under other names.
  if (failure && isOcc) throw new Error(`the OCC does not answer (${failure.code})`);
  return new Map(names.map((name, index) => [name, plainText(contents[index])]));
}

const readAndWriteBits = 0o600;

/** Lists a chip's files and reads its labels, to find its sensors and fans. */
export async function inspectChip(
  sysfs: SysfsBackend,
  chip: HwmonChip,
  files: ChipFiles,
  registers: Registers,
  voltageUnit: SensorType,
): Promise<InspectedChip> {
  const { family } = chip;
  const names = sysfs.list(chip.folder);
  const groups = groupFiles(names);
  // A chip that has just gone must not be described as empty, which would remove its entities.
  if (groups.length === 0 || sysfs.stat(chip.folder)?.inode !== chip.inode) throw chipGoneError();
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
      buildLayout(state) {
        const layout = new ChipLayout({ ...state, isWritable, limitsAreRandom: false });
        describeOcc(layout, occ, registers);
        return layout;
      },
    };
  }

  const sensors = standardSensors(groups, labels, chip, voltageUnit);
  const fanQuirks = quirksFor(family.fans, { ...chip, files: names, sysfs });
  const sleepingDevice = family.sleeps ? chip.device : undefined;
  const outputs = fanOutputs(groups, sensors, fanQuirks, { sysfs, chip, registers, sleepingDevice, isWritable });
  const intrusions = groups.filter(({ prefix }) => prefix === 'intrusion');
  return {
    fans: outputs.filter(isControllable).map(({ fan }) => fan),
    isPmbus: sensors.some(({ pmbus }) => pmbus),
    isOutdated,
    buildLayout(state) {
      const limitsAreRandom = hasRandomLimits(sensors, state.rawValues);
      const layout = new ChipLayout({ ...state, isWritable, limitsAreRandom });
      for (const sensor of sensors) describeSensor(layout, withoutFanControlFiles(sensor, fanQuirks), registers);
      describeOverheat(layout, chip, sensors, labels);
      for (const output of outputs) describeFan(layout, output, fanQuirks);
      for (const { number, tachometer } of family.superIo ? outputs : []) {
        const isEmptyHeader = tachometer && state.inputs.whyUnused(readingKey(tachometer));
        if (isEmptyHeader) layout.hide(`duty/pwm${number}`);
      }
      describeWatts(layout, sensors);
      if (family.connector) describeConnector(layout, family.connector);
      else for (const group of intrusions) describeIntrusion(layout, group, registers);
      return layout;
    },
  };
}
