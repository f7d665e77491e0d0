import { describe, expect, test } from 'vitest';
import { startChip } from '../../drivers/hwmon/support.js';
import { startBoard } from '../support.js';

const ofPlatform = (components, wanted) => Object.values(components).filter(({ platform }) => platform === wanted);

describe('a fan', () => {
  test('is an entity only if it is allowed, and so is the last command', async () => {
    const { rig, components } = await startBoard();
    expect([ofPlatform(components, 'fan'), components.sensor_result_last]).toEqual([[], undefined]);
    await rig.restart({ devices: { board: { driver: 'hwmon', chip: 'nct6798', allow: ['pwm2*'] } } });
    await rig.advance(4000);
    const allowed = rig.discovery('board').components;
    expect(ofPlatform(allowed, 'fan')).toMatchObject([{ name: 'Fan 2' }]);
    expect(ofPlatform(allowed, 'fan')[0].preset_modes).toEqual(rig.info('board').settings.pwm2_enable.choices);
    expect(allowed.sensor_result_last.state_topic).toBe('hwmon2mqtt/test/board/result');
  });

  test('has one enabled control, whose percentage follows a command before the next poll', async () => {
    const { rig, components } = await startBoard({ allow: ['pwm1*'], interval: '60s' });
    const controls = Object.values(components).filter(({ command_topic }) => command_topic);
    expect(controls.map(({ platform }) => platform).sort()).toEqual(['fan', 'number', 'select']);
    const [fan, ...others] = controls.filter(({ enabled_by_default }) => enabled_by_default !== false);
    expect([fan.platform, others]).toEqual(['fan', []]);
    await rig.setAll('board', { pwm1_enable: 'manual', pwm1: 70 });
    await rig.advance(10);
    expect(rig.broker.retained.get(fan.percentage_state_topic)).toBe('70');
  });

  test('with no mode has a speed and no presets', async () => {
    const options = { writable: /pwm1/, listing: { allow: ['pwm1'] } };
    const { rig } = await startChip({ name: 'pwmfan', pwm1: 128 }, options);
    const [fan] = ofPlatform(rig.discovery('chip').components, 'fan');
    expect([fan.percentage_command_topic, fan.preset_modes]).toEqual(['hwmon2mqtt/test/chip/set', undefined]);
  });

  test("with no mode shows the bridge's speed on its slider, and none of the kernel's steps", async () => {
    const options = { writable: /pwm1/, listing: { allow: ['pwm1'] } };
    const { rig, chip } = await startChip({ name: 'pwmfan', pwm1: 75 }, options);
    const { components } = rig.discovery('chip');
    const { state_topic } = components.number_setting_pwm1;
    expect(ofPlatform(components, 'fan')[0].state_topic).toBe(state_topic);
    const step = async (pwm1) => (chip.set({ pwm1 }), rig.advance(1000));
    for (const pwm1 of [125, 0, 175]) await step(pwm1);
    expect(await rig.set('chip', 'pwm1', 60)).toMatchObject({ ok: true });
    await rig.advance(10);
    expect(rig.broker.retained.get(state_topic)).toBe('60');
    for (const pwm1 of [250, 75]) await step(pwm1);
    expect(rig.broker.messages.payloads(state_topic)).toEqual(['None', '60']);
  });

  test('has a slider that stands still under automatic control, and follows a command at once', async () => {
    const { rig, board, components } = await startBoard({ allow: ['pwm1*'], interval: '5s' });
    const { state_topic, command_topic, command_template } = components.number_setting_pwm1;
    for (const pwm1 of [110, 140]) {
      board.set({ pwm1 });
      await rig.advance(5000);
    }
    expect(rig.history('board/setting/pwm1')).toEqual(['40', '43', '55']);
    expect(rig.broker.messages.payloads(state_topic)).toEqual(['None']);
    rig.broker.publish(command_topic, command_template.replace('{{ value }}', '70'));
    await rig.advance(1000);
    expect([board.get('pwm1_enable'), rig.broker.retained.get(state_topic)]).toEqual(['1', '70']);
  });
});
