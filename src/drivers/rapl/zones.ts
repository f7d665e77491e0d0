import type { Channel } from '../../model/channel.js';
import type { SysfsBackend } from '../../transport/sysfs/backend.js';
import { integerOf } from '../../transport/sysfs/integer.js';
import { slug } from '../../util/text.js';

export const classFolder = 'class/powercap';
/** A limit of about 4090 W stands for none. */
const noLimitWatts = 4000;

export interface Zone {
  /** The kernel's name for the zone, such as `package-0` or `psys`. */
  name: string;
  channel: Channel;
  /** The path of the zone's energy counter. */
  counter: string;
  /** The microjoules at which the counter wraps, or 0 if unknown. */
  range: number;
  isPackage: boolean;
  /** The thermal design power, if the zone reports it. */
  ratedWatts: number | undefined;
}

/** The zones' entries in the class folder, parents first. The mmio zones duplicate the others, and are a fallback. */
export function zoneEntries(sysfs: SysfsBackend): string[] {
  const all = sysfs.list(classFolder).sort();
  const ofType = (type: string): string[] => all.filter((entry) => entry.startsWith(`${type}:`));
  return ofType('intel-rapl').length > 0 ? ofType('intel-rapl') : ofType('intel-rapl-mmio');
}

type Naming = Pick<Channel, 'name' | 'label' | 'visibility' | 'measures'>;

/** The channel name and label of a zone. `place` holds the socket number of its package, and perhaps the die number. */
function namingOf(name: string, place: readonly string[], multiCpu: boolean, isAmd: boolean): Naming {
  const [socket = '0', die] = place;
  const suffix = die === undefined ? socket : `${socket}_die_${die}`;
  const cpu = multiCpu ? `CPU ${socket}${die === undefined ? '' : ` die ${die}`}` : 'CPU';
  const part = (kind: string, label: string, visibility: Channel['visibility']): Naming => {
    return { name: `${kind}_${suffix}`, label, visibility };
  };
  if (name.startsWith('package-')) return part('package', `${cpu} package power`, multiCpu ? 'diagnostic' : 'hidden');
  // AMD has a counter for each core, and the kernel reads only one of them.
  if (name === 'core' && isAmd) return part('core', `${cpu} power of one core`, 'hidden');
  if (name === 'core') return part('core', `${cpu} cores power`, 'diagnostic');
  if (name === 'uncore') return part('uncore', `${cpu} graphics power`, 'diagnostic');
  if (name === 'dram') return part('dram', multiCpu ? `${cpu} memory power` : 'Memory power', 'primary');
  if (/^psys(-\d+)?$/.test(name))
    return {
      name: name.replace('-', '_'),
      label: `Platform${name.slice(4).replace('-', ' ')} power`,
      measures: 'board',
    };
  return part(slug(name), `${cpu} ${slug(name).replaceAll('_', ' ')} power`, 'hidden');
}

/** Finds the zones, without duplicates. Zones are identified by `name`, since their numbers vary between machines. */
export function findZones(sysfs: SysfsBackend): Zone[] {
  const peek = (entry: string, file: string): string | undefined => sysfs.peek(`${classFolder}/${entry}/${file}`);
  const nameOf = (entry: string): string => peek(entry, 'name')?.trim().slice(0, 40) ?? '';
  const packageNumbers = (entry: string): string[] => nameOf(entry.split(':', 2).join(':')).match(/\d+/g) ?? [];
  function wattsIn(entry: string, file: string): number | undefined {
    const watts = integerOf(peek(entry, file)) / 1e6;
    return watts > 0 && watts < noLimitWatts ? watts : undefined;
  }
  /** The mmio zone of the same package has a separate limit, and the lower limit applies. */
  function capOf(entry: string): number | undefined {
    const sameNamed = sysfs.list(classFolder).filter((other) => other.includes(':') && nameOf(other) === nameOf(entry));
    const caps = sameNamed.flatMap((other) => wattsIn(other, 'constraint_0_power_limit_uw') ?? []);
    return caps.length > 0 ? Math.min(...caps) : undefined;
  }

  const vendor = /ven(\w{4})/.exec(sysfs.peek('devices/system/cpu/modalias') ?? '')?.[1];
  const madeByAmd = vendor === '0002' || vendor === '0009';
  // Some kernels give an AMD package a zone for each die, and each of them reads the whole package's counter.
  const socketAndDie = (entry: string): string[] => packageNumbers(entry).slice(0, madeByAmd ? 1 : 2);
  const entries = zoneEntries(sysfs).filter((entry) => slug(nameOf(entry)));
  const packages = entries.filter((entry) => nameOf(entry).startsWith('package-'));
  const multiCpu = new Set(packages.map((entry) => socketAndDie(entry).join())).size > 1;

  const zones = new Map<string, Zone>();
  for (const entry of entries) {
    const isAmd = vendor ? madeByAmd : peek(entry, 'constraint_0_name') === undefined;
    const naming = namingOf(nameOf(entry), socketAndDie(entry), multiCpu, isAmd);
    if (zones.has(naming.name)) continue;
    const isPackage = packages.includes(entry);
    const cap = isPackage ? capOf(entry) : undefined;
    zones.set(naming.name, {
      name: nameOf(entry),
      channel: { kind: 'power', ...naming, derived: true, limits: cap ? { cap } : undefined },
      counter: `${classFolder}/${entry}/energy_uj`,
      range: integerOf(peek(entry, 'max_energy_range_uj')) || 0,
      isPackage,
      ratedWatts: isPackage ? wattsIn(entry, 'constraint_0_max_power_uw') : undefined,
    });
  }
  return [...zones.values()];
}
