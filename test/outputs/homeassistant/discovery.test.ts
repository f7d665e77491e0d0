import { describe, expect, test } from 'vitest';
import { pageLink } from '../../../src/outputs/homeassistant/page-link.js';
import { addBoard, addDrive, channelFiles } from '../../../src/simulators/desktop.js';
import { homeAddress } from '../../../src/util/home-address.js';
import { startChip } from '../../drivers/hwmon/support.js';
import { Rig } from '../../support/rig.js';
import { plugZdpms } from '../../support/zdpms.js';

async function startBoard(listing = {}, config = {}) {
  const rig = new Rig();
  const board = addBoard(rig.hardware.sysfs);
  await rig.start({ ...config, devices: { board: { driver: 'hwmon', chip: 'nct6798', ...listing } } });
  return { rig, board, ...rig.discovery('board') };
}

const ofPlatform = (components, wanted) => Object.values(components).filter(({ platform }) => platform === wanted);

describe('a fan', () => {
  test('is an entity only if it is allowed, and so is the last command', async () => {
    const { rig, components } = await startBoard();
    expect([ofPlatform(components, 'fan'), components.sensor_result_last]).toEqual([[], undefined]);
    await rig.restart({ devices: { board: { driver: 'hwmon', chip: 'nct6798', allow: ['pwm2*'] } } });
    await rig.advance(4000);
    const allowed = rig.discovery('board').components;
    expect(ofPlatform(allowed, 'fan')).toMatchObject([{ name: 'Fan 2', payload_off: 'auto' }]);
    expect(ofPlatform(allowed, 'fan')[0].preset_modes).toEqual(rig.info('board').settings.pwm2_enable.choices);
    expect(allowed.sensor_result_last.state_topic).toBe('hwmon2mqtt/test/board/result');
  });

  test('with no mode has a speed and no presets', async () => {
    const options = { writable: /pwm1/, listing: { allow: ['pwm1'] } };
    const { rig } = await startChip({ name: 'pwmfan', pwm1: 128 }, options);
    const [fan] = ofPlatform(rig.discovery('chip').components, 'fan');
    expect([fan.percentage_command_topic, fan.preset_modes]).toEqual(['hwmon2mqtt/test/chip/set/pwm1', undefined]);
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

describe('deadbands: auto', () => {
  async function swing(config, listing, temperatures) {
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
    const rig = await swing(config, listing, [34, 32, 37, 35]);
    expect(rig.history('board/temperature/systin').join(' ')).toBe(sent);
  });

  test('hides nothing from an alert, and the true value comes with the next repeat', async () => {
    const alerts = { warm: { match: 'board/temperature/systin', above: 33.5 } };
    const rig = await swing({ deadbands: 'auto', alerts }, {}, [34]);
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

describe('names', () => {
  test.each([
    [undefined, 'test Mainboard', 'board'],
    ['Rig', 'test Rig', 'rig'],
    ['Test rig', 'Test rig', 'board'],
    ['Плата', 'test Плата', 'board'],
  ])('a device named %s is shown as %s', async (name, shown, short) => {
    const { device, components } = await startBoard({ name });
    expect(device.name).toBe(shown);
    expect(components.sensor_fan_fan2).toMatchObject({
      default_entity_id: `sensor.test_${short}_fan_2_speed`,
      object_id: `test_${short}_fan_2_speed`,
    });
  });

  test("a drive's entity ids hold neither its model nor its serial number", async () => {
    const rig = new Rig();
    addDrive(rig.hardware.sysfs, 'S4EW0071K');
    await rig.start();
    const { sensor_temperature_composite } = rig.discovery('nvme_s4ew0071k').components;
    expect(sensor_temperature_composite.default_entity_id).toBe('sensor.test_drive_temperature');
  });

  test('a supply is told from a twin that comes later', async () => {
    const rig = new Rig();
    const names = () =>
      [...rig.broker.retained].flatMap(([topic, payload]) =>
        /zdpms.*config$/.test(topic) ? JSON.parse(payload).device.name : [],
      );
    plugZdpms(rig);
    await rig.start();
    const [alone] = names();
    plugZdpms(rig, '1-2');
    await rig.advance(8000);
    expect(names().sort()).toEqual([`${alone} (1)`, `${alone} (2)`]);
  });
});

test.each([
  [{}, undefined],
  [{ listen: '127.0.0.1:9337' }, undefined],
  [{ listen: '192.0.2.7:9337' }, 'http://192.0.2.7:9337/'],
  [{ listen: '0.0.0.0:80', hosts: ['nas.lan'] }, 'http://nas.lan:80/'],
  [{ listen: '0.0.0.0:80', only_from: ['192.0.2.1'] }, undefined],
])('with http %j the link to the page is %s', (http, link) => {
  expect(pageLink(new Rig().app({ http }).config)).toBe(link);
});

test("the machine's address is not a container's or a guest's", () => {
  const at = (address, internal = false) => [{ family: address.includes(':') ? 'IPv6' : 'IPv4', address, internal }];
  const others = {
    lo: at('127.0.0.1', true),
    docker0: at('10.9.0.1'),
    virbr0: at('192.168.122.1'),
    eth1: at('169.254.3.4'),
  };
  expect(homeAddress({ ...others, wlan0: at('fe80::1'), eth0: at('192.168.1.20') })).toBe('192.168.1.20');
  expect(homeAddress({ ...others, eth0: at('172.17.0.2') })).toBeUndefined();
});

describe('an absent device that is deleted in Home Assistant', () => {
  const topic = 'homeassistant/device/hwmon2mqtt_test/nvme_s1a/config';

  test.each([
    ['while the bridge runs', (rig, remove) => remove()],
    ['after a restart', async (rig, remove) => (await rig.restart(), await rig.advance(4000), remove())],
    [
      'while the bridge is cut off',
      async (rig) => (rig.broker.stop(), rig.broker.retained.delete(topic), rig.broker.start()),
    ],
  ])('%s stays deleted until it returns', async (_, act) => {
    const rig = new Rig();
    const drive = addDrive(rig.hardware.sysfs, 'S1A');
    await rig.start();
    drive.unplug();
    await rig.advance(4000);
    await act(rig, () => rig.broker.publish(topic, '', true));
    await rig.advance(5000);
    rig.broker.publish('homeassistant/status', 'online');
    await rig.advance(5000);
    rig.broker.stop({ keepRetained: false });
    rig.broker.start();
    await rig.advance(20_000);
    expect([rig.value('status'), rig.discovery('nvme_s1a')]).toEqual(['online', undefined]);
    expect(rig.logged(/does not pass on/)).toEqual([]);
    drive.plug();
    await rig.until(() => rig.discovery('nvme_s1a'), 10_000);
  });
});
