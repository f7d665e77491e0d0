import { expect, test } from 'vitest';
import { writeErrorMessage } from '../../src/drivers/hwmon/files/registers.js';
import { explainNvmlError } from '../../src/drivers/nvidia/report.js';
import { adviseForAddon } from '../../src/util/advice.js';
import { faults } from '../config/support.js';
import { corsairRig, msiRig } from '../support/usb-supplies.js';

// As in the add-on, this comes after the drivers' first files have been loaded.
adviseForAddon();

const needsShell = /"hwmon2mqtt |sudo|as root|modprobe|nvidia-smi|container|module option|environment/;

test.each([corsairRig, msiRig])("the add-on's log advises no command (%#)", async (plug) => {
  const { rig } = plug(undefined, { hasHwmon: true });
  await rig.start({ summary: { power: ['psu/power/output'] } });
  await rig.advance(10_000);
  expect(rig.logged(/also serves this supply/)).toHaveLength(1);
  expect(rig.logged(/summary.power: there is no channel.*Open web UI/)).toHaveLength(1);
  expect(rig.logged(needsShell)).toEqual([]);
});

test("the add-on's errors advise no command", () => {
  const errors = [
    ...['EACCES', 'EROFS', 'EPERM'].map((code) => writeErrorMessage('pwm1', { code })),
    ...[4, 6, 9, 999].map(explainNvmlError),
    ...faults('mqtt: { username: a, password: !secret b }'),
  ];
  expect(errors).toHaveLength(8);
  expect(errors.filter((error) => needsShell.test(error))).toEqual([]);
});
