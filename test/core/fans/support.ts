import { vi } from 'vitest';
import { startBridge } from '../../../src/cli/assembly/bridge.js';
import { restore } from '../../../src/cli/commands/restore.js';
import { Rig } from '../../support/rig.js';
import { addFanChip } from '../../drivers/hwmon/fans/models/model.js';
import { models } from '../../drivers/hwmon/fans/models/index.js';

/** A CPU whose thermometer shows the room's temperature. Set `room.silent` to make its reads fail. */
export function addThermometer(sysfs, room, files = { name: 'coretemp', temp1_crit: 95_000 }) {
  const chip = sysfs.add({ device: `platform/${files.name}.0`, files: { temp1_input: 0, ...files } });
  const file = chip.file('temp1_input');
  file.onRead = () => (file.text = room.silent ? '' : String(Math.round(room.celsius * 1000)));
  return chip;
}

/** A SATA disk behind `drivetemp`, which is discovered as `drivetemp_wx1`. It works while `room.isBusy` is set. */
export function addSataDisk(sysfs, room, temp1_crit) {
  const files = { name: 'drivetemp', temp1_crit, 'device/vpd_pg80': '\0\0\0\x03WX1', 'device/block/sda/stat': '' };
  const chip = addThermometer(sysfs, room, files);
  const stat = chip.file('device/block/sda/stat');
  let writes = 0;
  stat.onRead = () => (stat.text = `100 0 8400 310 ${room.isBusy ? ++writes : writes} 4 160 25 0`);
  return chip;
}

/** Makes the next scan of hwmon take 900 ms for each of `tries` reads of a SATA disk's serial number. */
export function delayNextScan(chip, tries) {
  const serial = chip.file('device/vpd_pg80');
  serial.onAccess = () =>
    Object.assign(serial, { delayMs: tries-- > 0 ? 900 : 0, error: tries > 0 ? 'EAGAIN' : undefined });
}

/** As by kill -9: the bridge writes nothing more, to a chip or to the disk. */
export async function kill(rig) {
  const disk = rig.disk.copy();
  rig.hardware.sysfs.barrier = 'EROFS';
  await rig.stop();
  // What it was still doing when the stop gave up must not land either.
  await rig.advance(10_000);
  rig.hardware.sysfs.barrier = undefined;
  rig.disk = disk;
}

/** Replaces the bridge as SIGHUP does with a changed config. */
export async function reload(rig, config = rig.config) {
  const app = rig.app((rig.config = config));
  const state = await rig.finish(rig.bridge.handOver(app.config));
  rig.bridge = await rig.finish(startBridge(app, rig.broker.dialer, state));
  await rig.finish(rig.bridge.settled);
}

/** As a suspend of an hour looks from inside: the wall clock has jumped, and the monotonic one has not. */
export const resume = () => vi.setSystemTime(Date.now() + 3_600_000);

/** Runs the command `restore`, and returns its status and what it printed. */
export async function runRestore(rig, config = {}) {
  rig.disk.folder = `/no-such-state-${process.pid}`;
  let printed = '';
  const stdout = vi.spyOn(process.stdout, 'write').mockImplementation((text) => Boolean((printed += text)));
  const status = await rig.finish(restore(rig.app(config))).finally(() => stdout.mockRestore());
  return { status, printed };
}

/** A bridge with one modelled fan chip, listed as `board`, and a CPU that is critical at 95 °C. */
export async function startFan(modelOrName, { found, listing, config, cpu, celsius = 40, prepare } = {}) {
  const rig = new Rig();
  const model = models[modelOrName] ?? modelOrName;
  const room = { celsius };
  const fan = addFanChip(rig.hardware.sysfs, model, room, found);
  const thermometer = cpu === false ? undefined : addThermometer(rig.hardware.sysfs, room, cpu);
  fan.tick();
  prepare?.(rig, fan);
  const board = { driver: 'hwmon', chip: model.name, allow: ['*'], ...model.listing, ...listing };
  await rig.start({ ...config, devices: { board, ...config?.devices } });
  const hasMode = () => 'pwm1_enable' in rig.info('board').settings;
  return {
    rig,
    fan,
    room,
    thermometer,
    /** Commands a duty, and returns the last result that says something. */
    async drive(pwm1) {
      const results = await rig.setAll('board', { ...(hasMode() && { pwm1_enable: 'manual' }), pwm1 });
      return results.find(({ error }) => error && !error.startsWith('not written')) ?? results.at(-1);
    },
    /** Sets the temperature, and lets it be seen. */
    async warm(to, ms = 3000) {
      room.celsius = to;
      fan.tick();
      await rig.advance(ms);
    },
  };
}

/** The lowest duty that a fan has had after any of its recorded writes, or has now. */
export const slowestWritten = (fan) => Math.round(Math.min(fan.duty(), ...fan.writes.map(({ duty }) => duty)));
