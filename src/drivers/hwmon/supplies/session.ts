import { keyOf, type Value } from '../../../model/channel.js';
import type { Description } from '../../../model/description.js';
import { chipGoneError, type ChipFiles } from '../../../transport/sysfs/backend.js';
import { integerOf } from '../../../transport/sysfs/integer.js';
import type { Readings, Session } from '../../driver.js';
import { parentFile } from '../detect/chip.js';
import { defaultTimeoutMs, HwmonSession, type OpenOptions } from '../poll/session.js';
import { isChannelFile } from '../sensors/file-groups.js';
import type { SupplyRole } from './detect.js';
import { supplyReadings, supplyValue, type SupplyReading } from './readings.js';

interface AvailableReading {
  key: string;
  reading: SupplyReading;
  files: readonly string[];
}

/** Wraps the hwmon session of a battery or mains adapter, and adds the readings of the power_supply class. */
class SupplySession implements Session {
  readonly check: Session['check'];
  readonly write: Session['write'];
  readonly #files: ChipFiles;
  readonly #sources: readonly AvailableReading[];
  readonly #wanted: readonly AvailableReading[];
  readonly #names: readonly string[];
  readonly #paths: readonly string[];
  readonly #readings = new Map<string, Value>();
  #described: { from?: Description; whole?: Description } = {};

  constructor(
    private readonly chipSession: Session,
    role: SupplyRole,
    { sysfs, chip, context }: OpenOptions,
  ) {
    this.check = chipSession.check?.bind(chipSession);
    this.write = chipSession.write?.bind(chipSession);
    this.#files = sysfs.chip(chip.folder, chip.inode, context.timeout ?? defaultTimeoutMs);
    const present = new Set(sysfs.list(chip.device));
    const fromHwmon = new Set(chipSession.description.channels.map(keyOf));
    this.#sources = supplyReadings[role].flatMap((reading) => {
      const files = reading.from.find((set) => set.every((file) => present.has(file)));
      return files && !fromHwmon.has(keyOf(reading)) ? { key: keyOf(reading), reading, files } : [];
    });
    this.#wanted = this.#sources.filter(({ reading }) => context.wants(reading));
    const presenceFiles = role === 'battery' && present.has('present') ? ['present'] : [];
    const needed = this.#wanted.flatMap(({ files, reading }) => [...files, ...(reading.checkedAgainst ?? [])]);
    this.#names = [...new Set([...presenceFiles, ...needed])].filter((name) => present.has(name));
    this.#paths = this.#names.map((name) => parentFile(chip, name));
  }

  get description(): Description {
    const from = this.chipSession.description;
    if (this.#described.from !== from) {
      const channels = [...this.#sources.map(({ reading }) => reading), ...from.channels];
      this.#described = { from, whole: { ...from, channels } };
    }
    return this.#described.whole ?? from;
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    const fromHwmon = await this.chipSession.poll();
    const results = await this.#files.read(this.#paths);
    const contents = new Map(this.#names.map((name, index) => [name, results[index]]));
    readings.clear();
    // An empty bay can still show its last battery's values.
    if (integerOf(contents.get('present')) === 0) return readings;
    for (const [key, value] of fromHwmon) readings.set(key, value);
    for (const { key, reading, files } of this.#wanted) readings.set(key, supplyValue(reading, files, contents));
    return readings;
  }

  close(): Promise<void> {
    return this.chipSession.close();
  }
}

/** The session of a chip that has no hwmon channel, such as a mains adapter. */
function emptySession({ titles, chip: { name, serial } }: OpenOptions): Session {
  const noReadings: Readings = new Map();
  return {
    description: { ...titles, model: name, serial, details: { chip: name }, channels: [], settings: [] },
    poll: () => Promise.resolve(noReadings),
    close: () => Promise.resolve(),
  };
}

export async function openSupplySession(options: OpenOptions, role: SupplyRole): Promise<Session> {
  const { sysfs, chip } = options;
  const hasChannels = chip.folder !== chip.device && sysfs.list(chip.folder).some(isChannelFile);
  const chipSession = hasChannels ? await HwmonSession.open(options) : emptySession(options);
  const session = new SupplySession(chipSession, role, options);
  if (sysfs.stat(chip.folder)?.inode === chip.inode) return session;
  // A battery that has just gone must not be described as empty, which would remove its entities.
  await session.close();
  throw chipGoneError();
}
