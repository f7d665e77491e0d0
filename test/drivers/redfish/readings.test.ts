import { describe, expect, test } from 'vitest';
import { link, minutes, startServer, status } from './support.js';

const keysOf = (rig, kind) =>
  Object.keys(rig.values('rack'))
    .filter((key) => key.startsWith(`${kind}/`))
    .sort();
const temperature = (Name, ReadingCelsius, more) => ({ Name, ReadingCelsius, ...status(), ...more });
const entities = (rig) => Object.values(rig.discovery('rack').components).filter(({ unique_id }) => unique_id);
const isEnabled = (rig, key) =>
  entities(rig).find(({ state_topic }) => state_topic?.endsWith(`/${key}`)).enabled_by_default !== false;

test('a server gives its watts, kWh, temperatures, fans and supplies, in three requests a poll', async () => {
  const { rig, server } = await startServer();
  expect(rig.values('rack')).toMatchObject({
    'power/input': '182',
    'flag/on': 'ON',
    'temperature/cpu1_temp': '48',
    'fan/fan2': '4200',
    'flag/supply_2_present': 'ON',
    'power/supply_1_input': '91',
    'voltage/supply_1_input': '230',
    'alarm/power_redundancy_lost': 'OFF',
    'alarm/any': 'OFF',
  });
  server.paths();
  await rig.advance(20_000);
  expect(server.paths()).toEqual(['Chassis/1', 'Chassis/1/Power', 'Chassis/1/Thermal']);
  await rig.advance(minutes(11));
  expect(Number(rig.value('rack/energy/input'))).toBeCloseTo((0.182 * 11) / 60, 2);
});

describe('the old schema', () => {
  test.each([
    ['a list, whose further entries are parts', [708, 99, 14].map((watts) => ({ PowerConsumedWatts: watts }))],
    ['a lone object', { PowerConsumedWatts: 708 }],
  ])('the watts are those of PowerControl as %s, and never the sum of the supplies', async (_, PowerControl) => {
    const { rig } = await startServer(({ power }) => Object.assign(power, { PowerControl }));
    expect(rig.value('rack/power/input')).toBe('708');
  });

  test('0 W makes no channel and no total, until a reading is above 0', async () => {
    const { rig, control } = await startServer(({ control }) => (control.PowerConsumedWatts = 0));
    expect([rig.value('rack/power/input'), rig.value('rack/energy/input')]).toEqual([undefined, undefined]);
    expect(rig.logged(/gives no watts/)).toHaveLength(1);
    control.PowerConsumedWatts = 90;
    await rig.advance(25_000);
    expect([rig.value('rack/power/input'), rig.value('rack/energy/input')]).toEqual(['90', '0']);
  });

  test('absent sensors, power-good flags and placeholders make no channel', async () => {
    const { rig } = await startServer(({ thermal, power }) => {
      thermal.Temperatures = [
        temperature('Inlet', 20),
        temperature('PMM', 0, status('Absent', null)),
        temperature('DIMM', 0, status('Disabled')),
        temperature('CPU', -128),
        temperature('AMI', 31, status('Present', null)),
      ];
      const volts = (Name, ReadingVolts) => ({ Name, ReadingVolts, ...status() });
      power.Voltages = [volts('CPU1 VCORE PG', 1), volts('DIMM VSHORT', null), volts('', 0), volts('VPG1', 1.2)];
      power.PowerSupplies = [{ Name: 'nil' }, { LineInputVoltage: 572, LastPowerOutputWatts: 635, ...status() }];
    });
    expect(keysOf(rig, 'temperature')).toEqual(['temperature/ami', 'temperature/inlet']);
    expect(keysOf(rig, 'voltage')).toEqual(['voltage/vpg1']);
    expect(keysOf(rig, 'power')).toEqual(['power/input']);
    expect(keysOf(rig, 'flag')).toEqual(['flag/on', 'flag/supply_2_present']);
  });

  test('margins and a constant beside the real CPU temperature are published, but disabled', async () => {
    const sensors = { CPU0_DTS: 60, 'P1 DIMM Thrm': -58, '02-CPU 1': 40, '64-CPU 1 PkgTmp': 42, '03-CPU 2': 40 };
    const { rig } = await startServer(({ thermal }) => {
      thermal.Temperatures = Object.entries(sensors).map((entry) => temperature(...entry));
    });
    expect(rig.value('rack/temperature/p1_dimm_thrm')).toBe('-58');
    expect(keysOf(rig, 'temperature').filter((key) => isEnabled(rig, key))).toEqual([
      'temperature/03-cpu_2',
      'temperature/64-cpu_1_pkgtmp',
    ]);
  });

  test('limits that are placeholders, or in the wrong fields, are left out', async () => {
    const { rig } = await startServer(({ thermal }) => {
      thermal.Temperatures = [
        temperature('a', 18, { LowerThresholdNonCritical: 42, LowerThresholdCritical: 46, UpperThresholdCritical: 0 }),
        temperature('b', 18, {
          UpperThresholdNonCritical: 'N/A',
          UpperThresholdCritical: -1,
          UpperThresholdFatal: 65535,
        }),
        temperature('c', 18, { UpperThresholdCritical: 47 }),
      ];
    });
    const { channels } = rig.info('rack');
    expect([...'abc'].map((name) => channels[`temperature/${name}`].limits ?? {})).toEqual([{}, {}, { crit: 47 }]);
    expect(rig.value('rack/alarm/any')).toBe('OFF');
  });

  test('fans are read in every spelling, and repeated or empty names stay apart', async () => {
    const { rig } = await startServer(({ thermal }) => {
      thermal.Fans = [
        { FanName: 'Fan 1', CurrentReading: 81, Units: 'Percent' },
        { FanName: 'Fan 2', ReadingRPM: 4600 },
        { Name: 'Fan 3', Reading: 16, ReadingUnits: 'Percent' },
      ];
      const card = (celsius) => temperature('Card', celsius, { MemberId: '0' });
      thermal.Temperatures = [card(34), card(41), temperature('', 25)];
    });
    expect(rig.values('rack')).toMatchObject({
      'duty/fan_1': '81',
      'fan/fan_2': '4600',
      'duty/fan_3': '16',
      'temperature/card_1': '34',
      'temperature/card_2': '41',
      'temperature/sensor_3': '25',
    });
  });

  test('a supply without mains is an alarm; an empty bay and the health of the chassis are none', async () => {
    const { rig, supplies, power } = await startServer(({ supplies, chassis }) => {
      supplies.push({ Name: 'PS3 Status', PowerInputWatts: 0, ...status('Absent', 'Critical') });
      Object.assign(chassis, status('Enabled', 'Critical'));
    });
    expect([rig.value('rack/alarm/any'), rig.value('rack/flag/supply_3_present')]).toEqual(['OFF', undefined]);
    Object.assign(supplies[0], status('UnavailableOffline', 'Critical'));
    Object.assign(power.Redundancy[0], status('Enabled', 'Critical'));
    await rig.advance(25_000);
    expect(rig.value('rack/text/alarm_causes')).toBe('Supply 1 mains lost; Power redundancy lost');
    expect(rig.value('rack/voltage/supply_1_input')).toBe('None');
  });

  test('a supply keeps its number when another leaves the list', async () => {
    const { rig, supplies } = await startServer();
    supplies.shift();
    supplies[0].PowerInputWatts = 182;
    await rig.advance(25_000);
    expect(rig.values('rack')).toMatchObject({ 'power/supply_1_input': 'None', 'power/supply_2_input': '182' });
  });

  test('a power-good flag that fails raises an alarm', async () => {
    const { rig } = await startServer(({ power }) => Object.assign(power.Voltages[0], status('Enabled', 'Critical')));
    expect(rig.value('rack/text/alarm_causes')).toBe('CPU1 VCORE PG voltage out of range');
  });

  test('raw carriage returns and redirects to a trailing slash are taken, and no OData-Version is sent', async () => {
    const { rig, requests } = await startServer((server) => {
      server.intercept = ({ path, method }, reply) =>
        method === 'GET' && !path.endsWith('/')
          ? { status: 308, location: `${path}/`, body: '' }
          : { ...reply, body: reply.body.replace('Inlet Temp', 'Inlet Temp\r') };
    });
    expect(rig.value('rack/temperature/inlet_temp')).toBe('22');
    expect(requests.flatMap(({ headers }) => Object.keys(headers)).join()).not.toMatch(/odata/i);
  });
});

describe('chassis', () => {
  test('all pages are read, the server comes before its enclosure, and other chassis prefix their names', async () => {
    const { rig } = await startServer((server) => {
      const { put, chassis } = server;
      put('Chassis', {
        Members: [link('Chassis/Empty'), link('Chassis/Box')],
        'Members@odata.nextLink': '/redfish/v1/More',
      });
      put('More', { Members: [link('Chassis/1'), link('Chassis/Box')] });
      put('Chassis/Empty', {});
      put('Chassis/Box', { ...chassis, Id: 'Box', ChassisType: 'Enclosure', Power: link('P'), Thermal: link('T') });
      put('P', { PowerControl: [{ PowerConsumedWatts: 755 }] });
      put('T', { Temperatures: [temperature('Inlet Temp', 19)] });
    });
    expect(rig.value('rack/power/input')).toBe('182');
    expect(keysOf(rig, 'temperature').filter((key) => /inlet/.test(key))).toEqual([
      'temperature/box_inlet_temp',
      'temperature/inlet_temp',
    ]);
  });

  test('pages without end take the server offline, naming the limit', async () => {
    const { rig } = await startServer(({ put }) => put('Chassis', { 'Members@odata.nextLink': '/redfish/v1/Chassis' }));
    expect(rig.info('rack').cause).toMatch(/limit of 1024 members on 64 pages/);
  });

  test('a resource that fails gives None, and the others go on', async () => {
    const { rig, server } = await startServer();
    server.intercept = ({ path }) => (path.endsWith('Thermal') ? { status: 500, body: '' } : undefined);
    await rig.advance(45_000);
    expect(rig.values('rack')).toMatchObject({ 'power/input': '182', 'fan/fan1': 'None' });
    expect(rig.logged(/None whenever the BMC answers "Chassis\/1\/Thermal" with status 500/)).toHaveLength(1);
  });

  test('a poll that takes far longer than the interval still counts its kWh', async () => {
    const { rig } = await startServer((server) => (server.delayMs = 8000), { interval: '1s' });
    await rig.advance(minutes(20));
    expect(Number(rig.value('rack/energy/input'))).toBeGreaterThan((0.182 * 18) / 60);
  });
});

describe('a host that is off', () => {
  function switchOff({ chassis, thermal, control, inlet }) {
    chassis.PowerState = 'Off';
    Object.assign(thermal, { Temperatures: [inlet, temperature('CPU1 Temp', -128)], Fans: [] });
    control.PowerConsumedWatts = 9;
  }

  test('stays online and keeps its entities, also when the bridge restarts', async () => {
    const { rig, server } = await startServer();
    const before = entities(rig);
    switchOff(server);
    const off = { 'flag/on': 'OFF', 'power/input': '9', 'temperature/cpu1_temp': 'None', 'fan/fan1': 'None' };
    await rig.advance(minutes(15));
    expect(rig.values('rack')).toMatchObject(off);
    await rig.restart();
    await rig.advance(minutes(5));
    expect(rig.values('rack')).toMatchObject({ ...off, 'temperature/inlet_temp': '22', 'alarm/any': 'OFF' });
    expect([rig.value('rack/status'), entities(rig)]).toEqual(['online', before]);
  });

  test('has no watts that cannot be standby power, and gains its sensors when it starts', async () => {
    const { rig, chassis, thermal, fans } = await startServer((server) => {
      switchOff(server);
      server.control.PowerConsumedWatts = 1234;
      server.put('Systems/1', { PowerState: 'Off' });
    });
    expect([rig.value('rack/power/input'), rig.value('rack/fan/fan1')]).toEqual([undefined, undefined]);
    chassis.PowerState = 'On';
    thermal.Fans = fans;
    await rig.advance(25_000);
    expect(rig.values('rack')).toMatchObject({ 'flag/on': 'ON', 'power/input': '1234', 'fan/fan1': '4200' });
  });

  test('is known by its system, if the chassis does not say', async () => {
    const { rig } = await startServer(({ chassis, put }) => {
      delete chassis.PowerState;
      put('Systems/1', { PowerState: 'Off' });
    });
    expect(rig.value('rack/flag/on')).toBe('OFF');
  });

  test('is not taken to be on while its BMC does not know', async () => {
    const { rig, chassis } = await startServer();
    chassis.PowerState = 'Unknown';
    await rig.advance(25_000);
    expect(rig.value('rack/flag/on')).toBe('None');
  });

  test('differs from one that has lost a part, whose channel goes at the next start', async () => {
    const { rig, fans } = await startServer();
    fans.pop();
    await rig.restart();
    await rig.advance(minutes(11));
    expect(rig.value('rack/fan/fan2')).toBe('None');
    await rig.restart();
    expect(Object.keys(rig.info('rack').channels)).not.toContain('fan/fan2');
  });
});

describe('the new schema', () => {
  function newSchema({ chassis, put, bmc }, sensors, { expand, environment, type = 'RackMount' } = {}) {
    const collection = (path, members) => {
      for (const [Id, member] of Object.entries(members))
        put(`${path}/${Id}`, { ...link(`${path}/${Id}`), Id, ...status(), ...member });
      put(path, { Members: Object.keys(members).map((id) => link(`${path}/${id}`)) });
      return link(path);
    };
    Object.assign(chassis, { Power: undefined, Thermal: undefined, ChassisType: type });
    Object.assign(chassis, {
      Sensors: collection('S', sensors),
      PowerSubsystem: link('PS'),
      ThermalSubsystem: link('TS'),
    });
    if (environment) [chassis.EnvironmentMetrics] = [link('E'), put('E', environment)];
    const supplies = collection('PS/Supplies', { A: { Name: 'PS1 Status', Metrics: link('M') } });
    put('PS', { PowerSupplies: supplies, PowerSupplyRedundancy: [status()] });
    put('M', { InputPowerWatts: { Reading: 303, DataSourceUri: '/redfish/v1/S/In' } });
    const fans = collection('TS/Fans', { 0: { Name: 'Fan 1', SpeedPercent: { Reading: 23 } } });
    put('TS', { Fans: fans, ThermalMetrics: link('TM') });
    const cpu = (number, Reading) => ({
      DeviceName: 'Internal',
      DataSourceUri: `/redfish/v1/S/CPU${number}Temp`,
      Reading,
    });
    const inlet = { DeviceName: '01-Inlet Ambient', Reading: 24 };
    put('TM', { PowerWatts: { Reading: 25 }, TemperatureReadingsCelsius: [inlet, cpu(1, 37), cpu(2, 39)] });
    bmc.resources['/redfish/v1'].ProtocolFeaturesSupported = { ExpandQuery: expand };
  }
  const sensor = (Name, Reading, ReadingUnits, ReadingType) => ({ Name, Reading, ReadingUnits, ReadingType });
  const lenovo = {
    a: { ...sensor('Ambient Temp', 19, 'C'), Thresholds: { UpperCritical: { Reading: 46 } } },
    b: sensor('CPU Power', 100, 'Watts', 'Current'),
    c: sensor('Fan 1A Tach', 6431, 'RPM', 'AirFlow'),
    d: sensor('Drive 0', 1, ''),
    In: sensor('InputPowerSensor', 303, 'W'),
  };

  test('sensors go by their unit, and one without a unit is asked for only once', async () => {
    const environment = { PowerWatts: { Reading: 700 } };
    const { rig, server } = await startServer((server) => newSchema(server, lenovo, { environment }));
    expect(rig.values('rack')).toMatchObject({
      'power/input': '700',
      'temperature/ambient_temp': '19',
      'fan/fan_1a_tach': '6431',
      'alarm/power_redundancy_lost': 'OFF',
    });
    expect(keysOf(rig, 'power')).toEqual(['power/cpu_power', 'power/input', 'power/supply_1_input']);
    expect(rig.info('rack').channels['temperature/ambient_temp'].limits).toEqual({ crit: 46 });
    await rig.advance(45_000);
    expect(server.paths().filter((path) => /^S\/[ad]$|\$/.test(path))).toEqual(['S/a', 'S/d', 'S/a', 'S/a']);
  });

  test('without units, the subsystems give temperatures and fans, but not the watts', async () => {
    const { rig } = await startServer((server) => newSchema(server, { 0: sensor('01-Inlet Ambient', 24) }));
    const expected = { 'temperature/01-inlet_ambient': '24', 'temperature/cpu2temp': '39', 'duty/fan_1': '23' };
    expect(rig.values('rack')).toMatchObject(expected);
    expect(rig.value('rack/power/input')).toBeUndefined();
  });

  test("a Dell's watts are a sensor, and a GPU's are not the server's", async () => {
    const dell = { SystemBoardPwrConsumption: sensor('System Board Pwr Consumption', 600, 'W') };
    const { rig, server } = await startServer((server) => newSchema(server, dell));
    expect(rig.value('rack/power/input')).toBe('600');
    newSchema(server, lenovo, { type: 'Module', environment: { PowerWatts: { Reading: 84.766 } } });
    await rig.restart();
    expect(rig.values('rack')).toMatchObject({ 'power/input': 'None', 'power/cpu_power': '100' });
  });

  test.each([
    [{ NoLinks: true, ExpandAll: false, Levels: true }, 'S?$expand=.($levels=1)'],
    [{ ExpandAll: true }, 'S?$expand=*'],
  ])('with %j, all sensors come in one request', async (expand, path) => {
    const { rig, server } = await startServer((server) => newSchema(server, lenovo, { expand }));
    expect(server.paths().filter((each) => /^S\b/.test(each))).toEqual([path]);
    expect(rig.value('rack/fan/fan_1a_tach')).toBe('6431');
  });

  test.each([
    ['is refused', () => ({ status: 403, body: '' }), 1],
    ['gets no answer', () => new Promise(() => {}), 1],
    ['gives bare links', () => ({ status: 200, body: JSON.stringify({ Members: [link('S/c')] }) }), 6],
  ])('if an expansion %s, the members are read one by one', async (_, answer, expansions) => {
    const prepare = (server) => {
      newSchema(server, lenovo, { expand: { NoLinks: true } });
      server.intercept = ({ path }) => (path.includes('/S?') ? answer() : undefined);
    };
    const { rig, server, bmc } = await startServer(prepare, { timeout: '5s' });
    await rig.advance(101_000);
    expect(rig.value('rack/fan/fan_1a_tach')).toBe('6431');
    expect([server.paths().filter((path) => path.startsWith('S?')).length, bmc.history.logins]).toEqual([
      expansions,
      1,
    ]);
  });
});

test('a chassis whose reply was cut short is asked again soon, and not only at the next inventory', async () => {
  const { rig, server } = await startServer((starting) => {
    starting.intercept = ({ path }, reply) =>
      path.endsWith('Chassis/1') ? { ...reply, body: reply.body.slice(0, 20) } : undefined;
  });
  server.intercept = undefined;
  await rig.advance(minutes(1));
  expect(rig.value('rack/power/input')).toBe('182');
});
