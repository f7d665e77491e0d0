import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { addFileChip } from '../support/sysfs-files.js';

/** The fan before any bridge took it, and at the 30 % at which each release was killed. */
export const [foundFan, heldFan] = [
  { pwm1_enable: 5, pwm1: 102 },
  { pwm1_enable: 1, pwm1: 77 },
];

/** The machine on which a release wrote its state folder: a total, a held fan and a raised alert. */
export function plantMachine(root, files) {
  const chip = addFileChip(root, 0, { name: 'nct6798', temp1_input: 75_000, power1_input: 900e6, ...files });
  const numberIn = (file) => Number(readFileSync(join(chip, file), 'utf8'));
  return {
    chip,
    fan: () => ({ pwm1_enable: numberIn('pwm1_enable'), pwm1: numberIn('pwm1') }),
    // A held fan's record names the sysfs root. This one is the bridge's working folder, on any machine.
    config: {
      sysfs_root: '/proc/self/cwd',
      state_dir: join(root, 'state'),
      devices: { board: { driver: 'hwmon', chip: 'nct6798', energy: ['power1'], allow: ['pwm1', 'pwm1_enable'] } },
      alerts: { hot: { match: 'board/temperature/*', above: 70 } },
    },
  };
}

/** The demo's PMBus supply. It leaves the factory with a limit of 75 A, which is beyond its rating. */
export const shelf = { driver: 'pmbus', bus: 1, address: 0x58, allow: ['iout1_crit'] };
