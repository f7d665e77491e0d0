import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { startMosquitto, watch } from '../../support/brokers.js';
import { cleanUpAfterAll, hwmon2mqtt, repository, scratchFolder } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { HomeAssistant, versions } from './home-assistant.js';

/** From the interface and Home Assistant's own tables, not from the bridge's. */
const expectedOfKind = {
  voltage: ['V', 'voltage'],
  current: ['A', 'current'],
  power: ['W', 'power'],
  energy: ['kWh', 'energy'],
  temperature: ['°C', 'temperature'],
  humidity: ['%', 'humidity'],
  fan: ['rpm', undefined],
  duty: ['%', undefined],
  frequency: ['MHz', 'frequency'],
  duration: ['s', 'duration'],
  alarm: [undefined, 'problem'],
  alert: [undefined, 'problem'],
};

/** Takes the place of the demo's listing. The name enables a duty's own slider, which installs of 0.2.0 have too. */
const board = {
  driver: 'hwmon',
  chip: 'nct6798',
  allow: ['pwm1*', 'pwm3*', 'temp2_max'],
  channels: { 'setting/pwm1': { name: 'Slider' } },
  fans: {
    pwm3: {
      curves: {
        'cpu/temperature/*': [
          [40, 30],
          [80, 100],
        ],
      },
    },
  },
};
const read = (file) => readFileSync(join(repository, file), 'utf8');

describe.each([versions.newest, versions.oldest])('Home Assistant %s', (version) => {
  const cleanUp = cleanUpAfterAll();
  let mosquitto, mqtt, home, bridge, config;

  const startBridge = (changes = {}) => (bridge = stagedBridge({ ...config, ...changes }, { cleanUp }));
  const byId = (entities, id) => entities.find(({ unique_id }) => unique_id === `hwmon2mqtt:test:${id}`);
  const stateOf = (entities, id) => byId(entities, id)?.state;

  /** Every component in the discovery messages that are on the broker. */
  function announced() {
    const messages = [...mqtt.latest].filter(
      ([topic, payload]) => topic.startsWith('homeassistant/device/') && payload,
    );
    return messages.flatMap(([, payload]) => {
      const { device, components } = JSON.parse(payload);
      return Object.values(components).flatMap((component) => (component.unique_id ? { ...component, device } : []));
    });
  }

  /** Each announced entity is there once, and shows what its topic has carried. */
  function allAreLive(entities) {
    const components = announced();
    expect(components.length).toBeGreaterThan(200);
    expect(entities.map(({ unique_id }) => unique_id).sort()).toEqual(
      components.map(({ unique_id }) => unique_id).sort(),
    );
    for (const { unique_id, platform, state_topic, enabled_by_default, payload_on } of components) {
      const { state, disabled } = entities.find((entity) => entity.unique_id === unique_id);
      expect(disabled, unique_id).toBe(enabled_by_default === false);
      if (disabled) continue;
      expect(state, unique_id).not.toBe('unavailable');
      if (['event', 'button', 'fan'].includes(platform) || /\/(result|summary)$/.test(state_topic)) continue;
      // The values move, so the two may be a poll apart.
      const recent = mqtt.payloads(state_topic).slice(-3);
      const asState = (payload) => ({ None: 'unknown', ON: 'on', OFF: 'off', [payload_on]: 'on' })[payload] ?? payload;
      const plain = (text) => (Number.isNaN(Number(text)) ? text : Number(text));
      expect(recent.map(asState).map(plain), unique_id).toContain(plain(state));
    }
    return entities;
  }

  beforeAll(async () => {
    mosquitto = await startMosquitto({ cleanUp });
    mqtt = await watch(mosquitto.url, { cleanUp });
    const folder = scratchFolder(cleanUp);
    const alerts = { hot: { match: 'psu/temperature/*', above: 70, severity: 'critical' } };
    config = {
      mqtt: { url: mosquitto.url },
      state_dir: folder,
      interval: '3s',
      alerts,
      homeassistant: { area: 'Rack' },
      devices: { board },
    };
    home = new HomeAssistant(version, join(folder, 'home-assistant'), mosquitto.port, cleanUp);
    await home.start();
    startBridge();
  });

  afterEach(() => {
    const ours =
      /mqtt|fan|sensor|number|select|switch|button|event|automation|blueprint|template|helpers\.(entity|device)/;
    // The tests stop the broker themselves. And Home Assistant complains of a device's removal, even as it obeys.
    const expected = /Error returned from MQTT server|Disconnected from MQTT|No device components to cleanup/;
    const warnings = home.warnings.filter((warning) => ours.test(warning.split(':')[0]));
    expect(warnings.filter((warning) => !expected.test(warning))).toEqual([]);
  });

  test('has every announced entity, with its state, unit, class and device', async () => {
    const entities = await home.eventually(allAreLive);
    for (const { unique_id, device } of announced()) {
      const [, , id, kind] = unique_id.split(':');
      const { attributes, disabled, ...entity } = entities.find((entity) => entity.unique_id === unique_id);
      expect([entity.device, entity.parent], unique_id).toEqual([device.name, id === 'bridge' ? null : 'test']);
      if (disabled || !expectedOfKind[kind]) continue;
      expect([attributes.unit_of_measurement, attributes.device_class], unique_id).toEqual(expectedOfKind[kind]);
      if (attributes.unit_of_measurement)
        expect(attributes.state_class).toBe(kind === 'energy' ? 'total_increasing' : 'measurement');
    }
    expect(byId(entities, 'psu:voltage:5v')).toMatchObject({
      state: '5.008',
      entity_id: 'sensor.test_psu_5_v_voltage',
      area: 'rack',
      attributes: { friendly_name: 'test Desk PSU (simulated) 5 V voltage' },
    });
    // No two entities of a device share a name.
    const names = entities.filter(({ disabled }) => !disabled).map(({ attributes }) => attributes.friendly_name);
    expect(names.filter((name, at) => names.indexOf(name) !== at)).toEqual([]);
  });

  test("has the summary on the machine's device", async () => {
    await home.eventually((entities) => {
      const shown = (name) => byId(entities, `bridge:summary:${name}`);
      const recent = mqtt.json('hwmon2mqtt/test/summary').slice(-3);
      for (const name of ['cpu_temperature', 'power', 'energy'])
        expect(
          recent.map((summary) => summary[name]),
          name,
        ).toContain(Number(shown(name).state));
      const { state, attributes } = shown('hottest');
      expect(recent.map(({ hottest }) => hottest)).toContainEqual({ name: attributes.sensor, value: Number(state) });
      expect(shown('power')).toMatchObject({
        device: 'test',
        entity_id: 'sensor.test_summary_power',
        attributes: { unit_of_measurement: 'W', counts: 'wall' },
      });
      expect(shown('energy').attributes).toMatchObject({ device_class: 'energy', state_class: 'total_increasing' });
      expect([shown('problem').state, shown('problem_cause').state]).toEqual(['off', 'OK']);
    });
  });

  test('reaches the wire with a select, a number, a switch and a button', async () => {
    const entities = await home.ask('entities');
    async function operate(id, service, data) {
      const { entity_id } = byId(entities, id);
      const result = mqtt.next(`hwmon2mqtt/test/${id.split(':')[0]}/result`);
      await home.ask('call', entity_id.split('.')[0], service, { entity_id, ...data });
      expect(JSON.parse(await result)).toMatchObject({ ok: true });
    }
    await operate('psu:setting:rail_mode', 'select_option', { option: 'dual' });
    expect(await bridge.stage(({ hid }) => hid.at('1-1').firmware.config.get(0x26))).toBe(2);
    // The codes are IOUT_OC_WARN_LIMIT, OPERATION and CLEAR_FAULTS.
    await operate('shelf:setting:iout1_max', 'set_value', { value: 55 });
    expect(await bridge.stage(({ i2c }) => i2c.at(1, 0x58).chip.get('current/iout1', 0x4a))).toBe(55);
    await operate('shelf:setting:output1', 'turn_off');
    expect(await bridge.stage(({ i2c }) => i2c.at(1, 0x58).chip.cell(0, 0x01).value)).toBe(0x00);
    await bridge.stage(({ i2c }) => void (i2c.at(1, 0x58).chip.onWrite = ({ code }) => (globalThis.lastCode = code)));
    await operate('shelf:setting:clear_faults', 'press');
    expect(await bridge.stage(() => globalThis.lastCode)).toBe(0x03);
    await home.eventually((now) => expect(stateOf(now, 'psu:setting:rail_mode')).toBe('dual'));
  });

  test('takes a fan out of automatic control with any slider, and gives it back', async () => {
    const entities = await home.ask('entities');
    const [fan, slider] = ['board:control:fan1', 'board:setting:pwm1'];
    const call = (id, service, data) => {
      const { entity_id } = byId(entities, id);
      return home.ask('call', entity_id.split('.')[0], service, { entity_id, ...data });
    };
    const shows = (preset_mode, percentage) =>
      home.eventually((now) => {
        expect(byId(now, fan)).toMatchObject({ state: 'on', attributes: { preset_mode } });
        expect(stateOf(now, slider)).toBe(percentage ? String(percentage) : 'unknown');
        if (percentage) expect(byId(now, fan).attributes.percentage).toBe(percentage);
      });
    const onChip = () =>
      bridge.stage(({ sysfs }) => {
        const folder = sysfs
          .list('class/hwmon')
          .find((each) => sysfs.peek(`class/hwmon/${each}/name`).startsWith('nct'));
        return ['pwm1_enable', 'pwm1'].map((file) => Number(sysfs.peek(`class/hwmon/${folder}/${file}`)));
      });

    async function turnOn() {
      const result = mqtt.next('hwmon2mqtt/test/board/result');
      await call(fan, 'turn_on');
      expect(JSON.parse(await result)).toMatchObject({ ok: true, setting: null });
    }

    await shows('auto');
    await turnOn();
    expect((await onChip())[0]).toBe(5);
    await call(fan, 'turn_on', { percentage: 60 });
    await shows('manual', 60);
    await turnOn();
    expect(await onChip()).toEqual([1, 153]);
    await call(fan, 'set_percentage', { percentage: 5 });
    await shows('manual', 20);
    await call(fan, 'turn_off');
    await shows('auto');
    await call(slider, 'set_value', { value: 80 });
    await shows('manual', 80);
    await call(fan, 'set_preset_mode', { preset_mode: 'auto' });
    await shows('auto');
    expect((await onChip())[0]).toBe(5);
  });

  test('shows why a command was refused', async () => {
    const { entity_id } = byId(await home.ask('entities'), 'board:control:fan1');
    await bridge.stage(({ sysfs }) => void (sysfs.barrier = 'EROFS'));
    await home.ask('call', 'fan', 'set_percentage', { entity_id, percentage: 50 });
    await home.eventually((now) => expect(stateOf(now, 'board:result:last')).toMatch(/^Refused: .*read-only/));
    await bridge.stage(({ sysfs }) => void (sysfs.barrier = undefined));

    // Of this command's two results, the second only points at the first.
    const payload = '{"pwm1": 3, "pwm1_enable": "manual"}';
    const second = mqtt.next('hwmon2mqtt/test/board/result', (text) => text.includes('not written'));
    await home.ask('call', 'mqtt', 'publish', { topic: 'hwmon2mqtt/test/board/set', payload });
    await second;
    await mqtt.next('hwmon2mqtt/test/board/fan/fan1');
    await home.eventually((now) => expect(stateOf(now, 'board:result:last')).toMatch(/^Refused: pwm1 must be/));
  });

  test('names the cause of an alarm', async () => {
    const setCore = (text) => `({ sysfs }) => void (sysfs.tree.find('devices/platform/coretemp.0/hwmon/' +
      sysfs.list('devices/platform/coretemp.0/hwmon')[0] + '/temp2_crit_alarm').text = '${text}')`;
    await bridge.stage(setCore(1));
    await home.eventually((now) => {
      const causes = ['Core 0 temperature critical limit alarm'];
      expect(byId(now, 'cpu:alarm:any')).toMatchObject({ state: 'on', attributes: { causes } });
    });
    await bridge.stage(setCore(0));
    await home.eventually((now) => expect(byId(now, 'cpu:alarm:any').attributes.causes).toEqual([]));
  });

  test('gives a fan back to its curve at 0 %', async () => {
    const { entity_id } = byId(await home.ask('entities'), 'board:control:fan3');
    for (const [percentage, mode] of [
      [55, 'manual'],
      [0, 'curve'],
    ]) {
      await home.ask('call', 'fan', 'set_percentage', { entity_id, percentage });
      await home.eventually((now) => expect(byId(now, 'board:control:fan3').attributes.preset_mode).toBe(mode));
    }
  });

  test('shows an alert, and the blueprint of release 0.2.0 notifies', async () => {
    await home.ask('use_blueprint', read('test/slow/interop/released/alert-notification.yaml'), {
      bridges: [byId(await home.ask('entities'), 'bridge:event:alerts').entity_id],
    });
    await bridge.holdTemperature(80);
    await home.eventually((entities) => {
      expect(stateOf(entities, 'psu:alert:hot')).toBe('on');
      expect(byId(entities, 'bridge:event:alerts').attributes).toMatchObject({
        event_type: 'raised',
        rule: 'hot',
        value: 80,
      });
      expect(home.notifications).toEqual([
        {
          title: 'test: hot raised',
          message: expect.stringMatching(/^psu temperature\/internal was 80 at .*critical threshold is 70.$/),
        },
      ]);
    });
    await bridge.holdTemperature(40);
    await home.eventually((entities) => expect(stateOf(entities, 'psu:alert:hot')).toBe('off'));
  });

  test('shows an unplugged supply as unavailable, and only that one', async () => {
    await bridge.unplug();
    await home.eventually((entities) => {
      const unavailable = entities.filter(({ state }) => state === 'unavailable');
      expect(unavailable).toEqual(
        entities.filter(({ unique_id, disabled }) => /:psu:(?!result)/.test(unique_id) && !disabled),
      );
    });
    await bridge.replug();
    await home.eventually(allAreLive);
  });

  test('does not get back an absent device that was deleted, until it is plugged in', async () => {
    const ofSupply = (entities) => entities.filter(({ unique_id }) => unique_id.includes(':psu:'));
    await bridge.unplug();
    await home.eventually((entities) => expect(stateOf(entities, 'psu:voltage:5v')).toBe('unavailable'));
    const cleared = mqtt.next('homeassistant/device/hwmon2mqtt_test/psu/config', '');
    await home.ask('delete_device', 'test Desk PSU (simulated)');
    await cleared;
    // The bridge answers a birth with all that it has, and says that it is online last.
    const answered = mqtt.next('hwmon2mqtt/test/status', 'online');
    await home.ask('call', 'mqtt', 'publish', { topic: 'homeassistant/status', payload: 'online' });
    await answered;
    expect(mqtt.latest.get('homeassistant/device/hwmon2mqtt_test/psu/config')).toBe('');
    await home.eventually((entities) => expect(ofSupply(entities)).toEqual([]));
    await bridge.replug();
    await home.eventually(allAreLive);
  });

  test('shows everything as unavailable after kill -9, and all again after a restart', async () => {
    await bridge.kill('SIGKILL');
    await home.eventually((entities) => {
      const alive = entities.filter(({ state }) => state !== null && state !== 'unavailable');
      expect(alive).toMatchObject([{ unique_id: 'hwmon2mqtt:test:bridge:flag:online', state: 'off' }]);
    });
    startBridge();
    await home.eventually(allAreLive);
    const titles = home.notifications.map(({ title }) => title);
    expect(titles).toEqual(['test: hot raised', 'test: hot cleared']);
  });

  test('has everything again after the broker restarts empty', async () => {
    await mosquitto.stop();
    await home.eventually((entities) => expect(stateOf(entities, 'psu:voltage:5v')).toBe('unavailable'));
    await mosquitto.start();
    await home.eventually(allAreLive);
  });

  test('has the same entities after its own restart', async () => {
    const entityIds = (entities) => entities.map(({ entity_id }) => entity_id).sort();
    const before = entityIds(await home.ask('entities'));
    await home.stop();
    await home.start();
    expect(entityIds(await home.eventually(allAreLive))).toEqual(before);
  });

  test("keeps ids and a user's names when the layout is switched, in either direction", async () => {
    const { entity_id } = byId(await home.ask('entities'), 'board:fan:fan1');
    await home.ask('rename', entity_id, 'sensor.front_fan', 'Front fan');
    // History is kept by entity id. The registry's own id shows that the entity was not made anew.
    const identities = (entities) =>
      entities.map(({ id, entity_id, name_by_user, disabled }) => [id, entity_id, name_by_user, disabled]).sort();
    const before = identities(await home.ask('entities'));

    for (const [devices, deviceOfFan] of [
      ['machine', /^test$/],
      ['chip', /^test Mainboard/],
    ]) {
      await bridge.kill();
      const online = mqtt.next('hwmon2mqtt/test/status', 'online');
      startBridge({ homeassistant: { area: 'Rack', devices } });
      await online;
      const statusTopics = [...mqtt.latest.keys()].filter((topic) => /^hwmon2mqtt\/test\/[^/]+\/status$/.test(topic));
      await Promise.all(statusTopics.map((topic) => mqtt.until(topic, 'online')));
      // This release moves an entity to another device only when the integration is loaded.
      if (version === versions.oldest) await home.ask('reload_mqtt');
      const entities = await home.eventually((now) => {
        for (const { unique_id, device } of announced())
          expect(now.find((entity) => entity.unique_id === unique_id)?.device, unique_id).toBe(device.name);
        expect(stateOf(now, 'board:fan:fan1')).toMatch(/^\d+$/);
        return now;
      });
      expect(identities(entities)).toEqual(before);
      expect(byId(entities, 'board:fan:fan1')).toMatchObject({
        entity_id: 'sensor.front_fan',
        device: expect.stringMatching(deviceOfFan),
      });
      expect(byId(entities, 'psu:voltage:5v').device).toBe('test Desk PSU (simulated)');
      if (version === versions.newest)
        expect(new Set(await home.ask('device_names'))).toEqual(new Set(entities.map(({ device }) => device)));
    }
  });

  test('loses a channel that was removed from the config', async () => {
    await bridge.kill();
    startBridge({
      devices: { ...config.devices, psu: { driver: 'zdpms', name: 'Desk PSU', exclude: ['voltage/5v'] } },
    });
    const entities = await home.eventually((now) => {
      expect(byId(now, 'psu:voltage:5v')).toBeUndefined();
      return allAreLive(now);
    });
    expect(byId(entities, 'psu:setting:rail_mode').entity_id).toMatch(/^sensor\./);
  });

  test('notifies once of a hot spell on many cores, and once of an under-voltage', async () => {
    await bridge.kill();
    startBridge({ alerts: { too_hot: { match: '*/temperature/*', above: 85 } } });
    await mqtt.next('hwmon2mqtt/test/status', 'online');
    await bridge.stage(({ sysfs }) => {
      const files = { name: 'coretemp', temp1_label: 'Package id 1', temp1_input: 40_000, temp1_crit: 100_000 };
      for (let core = 0; core < 14; core++)
        Object.assign(files, { [`temp${core + 2}_label`]: `Core ${core}`, [`temp${core + 2}_input`]: 40_000 });
      globalThis.cpu = sysfs.add({ device: 'platform/coretemp.1', files });
      globalThis.pi = sysfs.add({ device: 'platform/rpi', files: { name: 'rpi_volt', in0_lcrit_alarm: 0 } });
    });
    const problem = 'binary_sensor.test_summary_problem';
    await home.eventually((now) => {
      expect(stateOf(now, 'coretemp_1:alert:too_hot')).toBe('off');
      expect(stateOf(now, 'bridge:summary:power')).toMatch(/^\d/);
      expect(byId(now, 'bridge:summary:problem')).toMatchObject({ entity_id: problem, state: 'off' });
    });
    const [, ofAddon] = /```yaml\n( *alias:.*?)```/s.exec(read('DOCS.md'));
    const addonAutomation = parse(ofAddon.replaceAll('binary_sensor.homeassistant_summary_problem', problem));
    const blueprint = read('config/home-assistant/alert-notification.yaml');
    await home.ask('use_blueprint', blueprint, { bridges: [problem] }, addonAutomation);
    home.notifications = [];
    const messages = (title) => home.notifications.filter((each) => title.test(each.title)).map((each) => each.message);
    const card = () => home.ask('render', parse(read('config/home-assistant/machines-card.yaml')).content);
    expect(await card()).toMatch(/^\| \[test\]\(\S+\) \| OK( \| \d+&nbsp;°C){2} \| \d+&nbsp;W \|$/m);

    async function heat(inputs, degrees) {
      await bridge.stage(
        `() => { for (let n = 1; n <= ${inputs}; n++) cpu.set({ ['temp' + n + '_input']: ${degrees}000 }); }`,
      );
      await home.eventually((now) => expect(stateOf(now, 'coretemp_1:temperature:package_id_1')).toBe(String(degrees)));
    }
    await heat(5, 90);
    await heat(15, 94);
    await home.eventually((now) => expect(stateOf(now, 'bridge:summary:problem_cause')).toMatch(/94 °C, above 85 °C/));
    expect(await card()).toMatch(/\| \*\*Problem\*\* \| 94&nbsp;°C[^]*^- \*\*test\*\*: .*94 °C/m);
    await heat(15, 40);
    await home.eventually((now) => expect(stateOf(now, 'bridge:summary:problem')).toBe('off'));
    await bridge.stage(() => void globalThis.pi.set({ in0_lcrit_alarm: 1 }));

    const hot = expect.stringMatching(/^CPU.* is 90 °C, above 85 °C/);
    const underVoltage = expect.stringMatching(/under-voltage/i);
    await home.eventually(() => {
      expect(messages(/^test: /)).toEqual([hot, expect.stringMatching(/^This is over: CPU/), underVoltage]);
      expect(messages(/^test Problem$/)).toEqual([hot, 'All is well again.', underVoltage]);
    });
    await bridge.kill();
    await home.eventually((now) => expect(stateOf(now, 'bridge:summary:problem')).toBe('unavailable'));
    expect(await card()).toMatch(/\| \*\*Offline\*\* \| – \| – \| – \|/);
  });

  test('loses a forgotten device, and then all', async () => {
    await bridge.kill();
    expect((await hwmon2mqtt(['forget', 'psu'], config).exited).status).toBe(0);
    await home.eventually((entities) =>
      expect(entities.filter(({ unique_id }) => unique_id.includes(':psu:'))).toEqual([]),
    );
    expect((await hwmon2mqtt(['forget', '--all'], config).exited).status).toBe(0);
    await home.eventually((entities) => expect(entities.map(({ unique_id }) => unique_id)).toEqual([]));
  });
});
