// The devices that only read a machine's power, in the form that devices.ts describes.
//   means: keys whose reading is a mean over time, and so may lie between the values that were held
import { vi } from 'vitest';
import { BmcSimulator } from '../../src/simulators/power/bmc.js';
import { longTermLimit, RaplZone } from '../../src/simulators/power/rapl.js';
import { addLaptop } from '../../src/simulators/power/supplies.js';
import { smallUps, UpsdSimulator } from '../../src/simulators/power/upsd.js';
import { rackServer } from '../../src/simulators/redfish/rack-server.js';
import { addSysfsFaults } from './transport-faults.js';

const forbidden = { pwm1: 50 };
const lateness = [0, 1, 30, 260, 600, 1500];

function cpu({ rig, random }) {
  // A small range, so that it wraps every two minutes or so.
  const plan = { name: 'package-0', watts: 100, range: 20e9, files: longTermLimit(65, 65) };
  const zone = new RaplZone(rig.hardware.sysfs.tree, 'intel-rapl:0', plan);
  const { counter } = zone;
  const count = counter.onRead;
  counter.onRead = () => {
    const fault = random.fault(['failed read', 'counter reset', 'suspend']);
    counter.error = fault === 'failed read' ? 'EIO' : undefined;
    count();
    // Near either end of its range, a reset cannot be told from a wrap or a rest.
    if (fault === 'counter reset' && counter.text > 4e9 && counter.text < 10e9) zone.jump(0);
    if (fault !== 'suspend') return;
    setTimeout(() => {
      vi.setSystemTime(Date.now() + 1000 + random.below(1e6));
      zone.jump(random.below(plan.range));
    }, 1);
  };
  return {
    plug: () => zone.plug(),
    unplug: () => zone.unplug(),
    listing: { driver: 'rapl', allow: ['*'], exclude: ['power/package_0'] },
    inputs: { 'power/cpu': [100, 4, (watts) => (zone.watts = watts)] },
    means: ['power/cpu'],
    forbidden,
  };
}

function battery(context, wrote) {
  const { battery } = addLaptop(context.rig.hardware.sysfs);
  const input = (file, factor, lowest, step) => [
    lowest,
    step,
    (value) => battery.set({ [file]: Math.round(value * factor) }),
  ];
  return {
    ...addSysfsFaults(context, battery.chip, wrote),
    listing: { driver: 'hwmon', chip: 'BAT0', allow: ['*'] },
    inputs: {
      'charge/battery': input('capacity', 1, 60, 1),
      'power/discharge': input('power_now', 1e6, 20, 0.25),
      'voltage/in0': input('voltage_now', 1e6, 11, 0.125),
    },
    truth: { 'text/status': () => 'Discharging', 'text/health': () => 90 },
    forbidden,
  };
}

function ups({ rig, random }, wrote) {
  const rack = smallUps();
  const server = new UpsdSimulator({ rack });
  server.deliver = (answer, client) => {
    for (const request of server.requests) if (!request.startsWith('LIST ')) wrote(request);
    const fault = random.fault(['late reply', 'lost reply', 'split reply', 'dropped connection', 'stale data']);
    const cut = fault ? random.below(answer.length) : 0;
    const later = (bytes) => setTimeout(() => client.data(bytes), random.pick(lateness));
    if (fault === 'split reply' || fault === 'dropped connection') client.data(answer.subarray(0, cut));
    if (fault === 'split reply') later(answer.subarray(cut));
    else if (fault === 'dropped connection') client.closed('ECONNRESET');
    else if (fault === 'late reply') later(answer);
    else if (fault === 'stale data') client.data(Buffer.from('ERR DATA-STALE\n'));
    else if (!fault) client.data(answer);
  };
  const plug = () => rig.hardware.nut.start(server);
  const input = (name, lowest, step) => [lowest, step, (value) => (rack.variables[name] = value)];
  plug();
  return {
    plug,
    unplug: () => rig.hardware.nut.stop(),
    listing: { driver: 'nut', timeout: '1s', allow: ['*'] },
    inputs: {
      'load/output': input('ups.load', 20, 1),
      'charge/battery': input('battery.charge', 80, 1),
      'duration/runtime': input('battery.runtime', 1200, 10),
      'voltage/ac_input': input('input.voltage', 225, 0.5),
    },
    truth: {
      'power/output': () => rack.variables['ups.load'] * 5.4,
      'flag/mains': () => 'ON',
      'alarm/any': () => 'OFF',
    },
    forbidden,
  };
}

function bmc({ rig, random }, wrote) {
  const { ipmi } = rig.hardware;
  const firmware = (ipmi.bmc = new BmcSimulator());
  const reading = ['6 1', '44 2', '10 32', '10 34', '10 35', '4 39', '4 45'];
  ipmi.deliver = (reply, send, { netfn, command }) => {
    if (!reading.includes(`${netfn} ${command}`)) wrote(`command ${netfn} ${command}`);
    const fault = random.fault([
      'late reply',
      'lost reply',
      'doubled reply',
      'short reply',
      'busy',
      'lost reservation',
    ]);
    if (fault === 'lost reservation') firmware.reservation++;
    if (fault === 'short reply') reply.data = reply.data.subarray(0, random.below(4));
    if (fault === 'busy') reply.data = Buffer.of(random.pick([0xc0, 0xc3, 0xff]));
    if (fault !== 'late reply' && fault !== 'lost reply') send(reply);
    if (fault === 'late reply' || fault === 'doubled reply') setTimeout(() => send(reply), random.pick(lateness));
  };
  const input = (number, lowest, step, rawOf) => [
    lowest,
    step,
    (value) => (firmware.sensor(number).raw = rawOf(value)),
  ];
  return {
    plug: () => (ipmi.bmc = firmware),
    unplug: () => (ipmi.bmc = undefined),
    listing: { driver: 'ipmi', timeout: '300ms', allow: ['*'] },
    inputs: {
      'power/input': [200, 3, (watts) => (firmware.watts = watts)],
      'temperature/inlet_temp': input(0x04, 10, 1, (celsius) => celsius + 128),
      'temperature/temp_cpu_1': input(0x0e, 30, 1, Number),
      'temperature/temp_cpu_2': input(0x0f, 50, 1, Number),
      'fan/fan1': input(0x30, 8400, 120, (rpm) => rpm / 120),
    },
    truth: { 'flag/supply_1_present': () => 'ON', 'alarm/any': () => 'OFF' },
    forbidden,
  };
}

function gpu({ rig, random }) {
  const { nvidia } = rig.hardware;
  const { report } = nvidia.add();
  let lost = false;
  nvidia.deliver = async (answer, timeoutMs) => {
    const fault = random.fault(['failed call', 'false watts', 'library crash', 'library hang']);
    if (fault === 'library hang') await new Promise((resolve) => setTimeout(resolve, timeoutMs));
    if (fault?.startsWith('library')) throw new Error(fault);
    if (fault === 'failed call') answer[random.pick(['milliwatts', 'celsius', 'limitMilliwatts'])] = { error: 999 };
    if (fault === 'false watts') answer.milliwatts = 593_000;
    return lost ? { error: 15 } : answer;
  };
  return {
    plug: () => (lost = false),
    unplug: () => (lost = true),
    listing: { driver: 'nvidia', timeout: '2s', allow: ['*'] },
    inputs: {
      'power/board': [100, 2.5, (watts) => (report.milliwatts = 1000 * watts)],
      'temperature/gpu': [50, 1, (celsius) => (report.celsius = celsius)],
      'duty/fan2': [31, 1, (percent) => (report.fans[1] = percent)],
    },
    forbidden,
  };
}

function server({ rig, random }, wrote) {
  const { bmc, control, inlet, cpus, fans } = rackServer();
  const url = 'https://rack.invalid';
  const breaches = [];
  // Only reads go wrong. A login without an answer makes the bridge wait for longer than a recovery may take here.
  bmc.deliver = async (reply, { method, path }) => {
    if (method !== 'GET' && !path.startsWith(bmc.sessionsPath)) wrote(`${method} ${path}`);
    if (bmc.openLogins > 1) breaches.push('a second login is open');
    const kinds = ['late reply', 'lost reply', 'short reply', 'dropped connection', 'busy', 'expired login'];
    const fault = method === 'GET' ? random.fault(kinds) : undefined;
    // A BMC that drops a login before its first use cannot be told from one that refuses its own tokens.
    if (fault === 'expired login' && path.endsWith('Thermal')) bmc.dropLogins();
    if (fault === 'dropped connection') throw new Error('ECONNRESET');
    if (fault === 'lost reply') await new Promise(() => {});
    if (fault === 'late reply') await new Promise((resolve) => setTimeout(resolve, random.pick(lateness)));
    if (fault === 'short reply') return { ...reply, body: reply.body.slice(0, random.below(reply.body.length)) };
    return fault === 'busy' && reply.status === 200 ? { status: 503, body: '' } : reply;
  };
  const plug = () => rig.hardware.redfish.servers.set(url, bmc);
  plug();
  return {
    plug,
    unplug: () => rig.hardware.redfish.servers.delete(url),
    listing: { driver: 'redfish', url, ...bmc.account, interval: '1s', timeout: '1s', allow: ['*'] },
    inputs: {
      'power/input': [200, 3, (watts) => (control.PowerConsumedWatts = watts)],
      'temperature/inlet_temp': [10, 1, (celsius) => (inlet.ReadingCelsius = celsius)],
      'temperature/cpu1_temp': [30, 1, (celsius) => (cpus[0].ReadingCelsius = celsius)],
      'temperature/cpu2_temp': [50, 1, (celsius) => (cpus[1].ReadingCelsius = celsius)],
      'fan/fan1': [8400, 120, (rpm) => (fans[0].Reading = rpm)],
    },
    truth: { 'flag/on': () => 'ON', 'alarm/any': () => 'OFF' },
    forbidden,
    breaches,
  };
}

function pi({ rig, random }, wrote) {
  const { vcio } = rig.hardware;
  const firmware = vcio.add();
  const core = firmware.rails.VDD_CORE;
  const rails = () => 1.7 + core.volts * core.amperes;
  vcio.deliver = async (answer, command) => {
    if (command !== 'pmic_read_adc' && command !== 'get_throttled') wrote(command);
    const fault = random.fault(['failed call', 'late reply', 'short reply', 'firmware error', 'firmware hang']);
    if (fault === 'failed call') throw new Error('ETIMEDOUT');
    const delay = { 'late reply': () => random.pick(lateness), 'firmware hang': () => random.below(8000) }[fault]?.();
    if (delay) await new Promise((resolve) => setTimeout(resolve, delay));
    if (fault === 'firmware error') return 'error=2 error_msg="Invalid arguments"';
    return fault === 'short reply' ? answer.slice(0, random.below(answer.length)) : answer;
  };
  return {
    plug: () => (vcio.unavailableReason = undefined),
    unplug: () => (vcio.unavailableReason = 'no permission'),
    listing: { driver: 'rpi', allow: ['*'] },
    inputs: {
      'power/core': [1, 0.5, (watts) => (core.amperes = watts / core.volts)],
      'voltage/input': [4.9, 0.02, (volts) => (firmware.inputVolts = volts)],
    },
    truth: { 'power/rails': rails, 'power/input': () => 1.1451 * rails() + 0.5879, 'flag/throttled': () => 'OFF' },
    means: ['power/core', 'power/rails', 'power/input', 'voltage/input'],
    forbidden,
  };
}

export const powerDevices = { cpu, pi, battery, ups, bmc, gpu, server };
