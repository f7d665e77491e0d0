import { describe, expect, test } from 'vitest';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { Rig } from '../../../support/rig.js';
import { startBoard } from '../../support.js';

describe('deadbands: auto', () => {
  async function reportTemperatures(config, listing, temperatures) {
    const { rig, board } = await startBoard(listing, config);
    for (const degrees of temperatures) {
      board.set({ temp1_input: 1000 * degrees });
      await rig.advance(1000);
    }
    return rig;
  }

  test.each([
    [{}, {}, '33 34 32 37 35'],
    [{ deadbands: 'auto' }, {}, '33 37'],
    [{ deadbands: 'auto' }, { channels: { 'temperature/*': { deadband: 0 } } }, '33 34 32 37 35'],
  ])('under %j and %j sends %s', async (config, listing, sent) => {
    const rig = await reportTemperatures(config, listing, [34, 32, 37, 35]);
    expect(rig.history('board/temperature/systin').join(' ')).toBe(sent);
  });

  test('hides nothing from an alert, and the true value comes with the next repeat', async () => {
    const alerts = { warm: { match: 'board/temperature/systin', above: 33.5 } };
    const rig = await reportTemperatures({ deadbands: 'auto', alerts }, {}, [34]);
    expect([rig.value('board/temperature/systin'), rig.value('board/alert/warm')]).toEqual(['33', 'ON']);
    await rig.advance(60_000);
    expect(rig.value('board/temperature/systin')).toBe('34');
  });

  test('is wider for a large value', async () => {
    const rig = new Rig();
    const chip = rig.hardware.sysfs.add({
      device: 'platform/a.0',
      files: { name: 'a', ...channelFiles('in1', { input: 230_000 }) },
    });
    await rig.start({ deadbands: 'auto' });
    for (const in1_input of [231_500, 226_000]) {
      chip.set({ in1_input });
      await rig.advance(1000);
    }
    expect(rig.history('a_0/voltage/in1')).toEqual(['230', '226']);
  });
});
