import type { FileContents, SimulatedChip } from './sysfs-chip.js';
import type { SimulatedSysfs } from './sysfs.js';

/** Prefixes file names with their channel: `temp1` and `input` give `temp1_input`. */
export function channelFiles(prefix: string, items: FileContents): FileContents {
  return Object.fromEntries(Object.entries(items).map(([item, content]) => [`${prefix}_${item}`, content]));
}

const smartFanIv = 5;

/** A Nuvoton Super I/O chip as firmware leaves it: two fans on a curve, most voltage limits unset, one input open. */
export function addBoard(sysfs: SimulatedSysfs, device = 'platform/nct6775.656', more = {}): SimulatedChip {
  const limits = { max: 80_000, max_hyst: 75_000, crit: 100_000, alarm: 0 };
  const board = sysfs.add({
    device,
    writable: /^pwm|_(min|max|max_hyst|crit)$|^intrusion/,
    files: {
      name: 'nct6798',
      ...channelFiles('temp1', { label: 'SYSTIN', input: 33_000, ...limits }),
      ...channelFiles('temp2', { label: 'CPUTIN', input: 41_500, ...limits }),
      ...channelFiles('temp3', { label: 'AUXTIN0', input: 127_000, ...limits, alarm: 1 }),
      ...channelFiles('in0', { input: 1104, min: 0, max: 1744, alarm: 0 }),
      ...channelFiles('in1', { input: 1008, min: 0, max: 0, alarm: 1 }),
      ...channelFiles('in2', { input: 3392, min: 0, max: 0, alarm: 1 }),
      ...channelFiles('fan1', { input: 820, min: 0, alarm: 0 }),
      ...channelFiles('fan2', { input: 1240, min: 300, alarm: 0 }),
      pwm1: 102,
      pwm1_enable: smartFanIv,
      pwm2: 153,
      pwm2_enable: smartFanIv,
      intrusion0_alarm: 1,
      ...more,
    },
  });
  for (const name of board.files.keys()) {
    if (/^temp\d_(max|crit)/.test(name)) board.clamp(name, -128_000, 127_000, 1000);
    if (/^in\d_m/.test(name)) board.clamp(name, 0, 2040, 8);
  }
  for (const pwm of [...board.files.keys()].filter((name) => /^pwm\d$/.test(name))) {
    // The chip has one mode for manual and full speed, which its driver tells apart by the duty.
    const manualOrFull = (duty: number): number => (duty === 255 ? 0 : 1);
    board.file(pwm).accept = (duty) => {
      if (duty < 0 || duty > 255) return 'EINVAL';
      if (Number(board.get(`${pwm}_enable`)) > 1) return 'EBUSY';
      board.set({ [`${pwm}_enable`]: manualOrFull(duty) });
      return duty;
    };
    board.file(`${pwm}_enable`).accept = (mode) => {
      if (mode < 0 || mode > smartFanIv) return 'EINVAL';
      if (mode === 0) board.set({ [pwm]: 255 });
      return mode > 1 ? mode : manualOrFull(Number(board.get(pwm)));
    };
  }
  return board;
}

export function addCpu(sysfs: SimulatedSysfs, socket = 0): SimulatedChip {
  const files: FileContents = { name: 'coretemp' };
  [`Package id ${socket}`, 'Core 0', 'Core 1'].forEach((label, at) => {
    const items = { label, input: 45_000 - 1000 * at, max: 80_000, crit: 100_000, crit_alarm: 0 };
    Object.assign(files, channelFiles(`temp${at + 1}`, items));
  });
  return sysfs.add({ device: `platform/coretemp.${socket}`, files });
}

export function addDrive(sysfs: SimulatedSysfs, serial: string, place = '0000:02:00.0/nvme/nvme0'): SimulatedChip {
  return sysfs.add({
    device: `pci0000:00/0000:00:1d.0/${place}`,
    writable: /_(min|max)$/,
    files: {
      name: 'nvme',
      'device/serial': serial.padEnd(20),
      'device/model': 'Example NVMe 1TB'.padEnd(40),
      ...channelFiles('temp1', { label: 'Composite', input: 34_850, min: -150, max: 82_850, crit: 84_850, alarm: 0 }),
      ...channelFiles('temp2', { label: 'Sensor 1', input: 38_850, min: -273_150, max: 65_261_850 }),
    },
  });
}
