import { describe, expect, test } from 'vitest';
import { addDrive } from '../../../../src/simulators/desktop.js';
import { Rig } from '../../../support/rig.js';
import { observe } from '../support.js';

describe('an NVMe drive', () => {
  async function startDrive(devices) {
    const rig = new Rig();
    const drive = addDrive(rig.hardware.sysfs, 'S1A');
    const seen = observe(drive);
    await rig.start({ devices });
    return { rig, drive, ...seen };
  }

  test('at rest is asked for one temperature twice a minute, the rest seldom, and its limits once', async () => {
    const { rig, count } = await startDrive({});
    await rig.advance(1_195_000);
    expect(['temp1_input', 'temp2_input', 'temp1_alarm', 'temp1_max'].map(count)).toEqual([40, 10, 10, 1]);
  });

  test('that warms up is read whole at once', async () => {
    const { rig, drive } = await startDrive({});
    drive.set({ temp1_input: 39_850, temp2_input: 83_850, temp1_alarm: 1 });
    await rig.advance(31_000);
    expect(rig.values('nvme_s1a')).toMatchObject({ 'temperature/sensor_1': '83.85', 'alarm/any': 'ON' });
  });

  test('is read as often as its own listing says', async () => {
    const { rig, count } = await startDrive({ ssd: { driver: 'hwmon', chip: 'nvme', interval: '2s' } });
    await rig.advance(19_000);
    expect(['temp1_input', 'temp2_input'].map(count)).toEqual([10, 10]);
  });
});
