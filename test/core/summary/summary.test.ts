import { expect, test } from 'vitest';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig } from '../../support/zdpms.js';
import { addChip, addCoretemp, problemHistory } from './support.js';

const cpu = { driver: 'hwmon', chip: 'coretemp' };
const tooHot = { devices: { cpu }, alerts: { too_hot: { match: '*/temperature/*', above: 85, hysteresis: 5 } } };
const texts = (rig) => rig.summary.problems.map(({ text }) => text);

test('a machine with nothing to read has a summary of nulls', async () => {
  const rig = await new Rig().start();
  await rig.advance(500);
  expect(rig.summary).toEqual({
    cpu_temperature: null,
    hottest: null,
    power: null,
    power_counts: null,
    energy: null,
    problems: [],
  });
});

test("no open input and no offset counts, a chiplet is not the CPU's own, and 90 °C on an AMD CPU is no problem", async () => {
  const rig = new Rig();
  addChip(rig, 'platform/nct6775.656', { name: 'nct6798', temp1_input: 120_000, temp2_input: 37_000 });
  const sensors = Object.entries({ Tctl: 117_000, Tdie: 90_000, Tccd1: 92_500 }).flatMap(([label, value], at) => [
    [`temp${at + 1}_label`, label],
    [`temp${at + 1}_input`, value],
  ]);
  addChip(rig, 'pci0000:00/0000:00:18.3', { name: 'k10temp', ...Object.fromEntries(sensors) });
  await rig.start();
  await rig.advance(500);
  const hottest = { name: 'CPU chiplet 1 temperature', value: 92.5 };
  expect(rig.summary).toMatchObject({ cpu_temperature: 90, hottest, problems: [] });
});

test('a hot spell on many cores is one problem, which names its channels and lasts through a reload', async () => {
  const rig = new Rig();
  const { heat } = addCoretemp(rig, 14);
  await rig.start(tooHot);
  await heat(85.5);
  expect(texts(rig)).toEqual(['CPU temperature is 85.5 °C, above 85 °C']);
  await heat(91);
  expect(texts(rig)).toEqual([
    'CPU temperature is 91 °C, above 85 °C (also Core 0 temperature, Core 1 temperature, Core 2 temperature, and 11 more)',
  ]);
  await rig.reload();
  await rig.restart();
  await heat(81);
  expect(texts(rig)).toEqual(['CPU temperature is 81 °C, after being above 85 °C']);
  await heat(50);
  expect(problemHistory(rig)).toEqual(['', 'alert/too_hot/cpu', '']);
});

test('a critical temperature needs no rule, and a failed read does not end it', async () => {
  const rig = new Rig();
  const { heat, chip } = addCoretemp(rig);
  await rig.start({ devices: { cpu } });
  await heat(100);
  chip.files.get('temp1_input').text = 'unreadable';
  await rig.advance(2000);
  expect(texts(rig)).toEqual(['CPU temperature is 100 °C, and its critical limit is 100 °C']);
  await heat(60);
  expect(problemHistory(rig)).toEqual(['', 'alarm/cpu', '']);
});

test('an alarm that was on before a reload stands while its device is slow to open', async () => {
  const rig = new Rig();
  const { heat, chip } = addCoretemp(rig);
  await rig.start({ devices: { cpu: { ...cpu, timeout: '20s' } } });
  await heat(100);
  chip.files.get('temp1_crit').delayMs = 8000;
  await (await rig.reload()).advance(2000);
  expect(problemHistory(rig)).toEqual(['', 'alarm/cpu']);
});

test("a Pi's under-voltage is a problem, and an alarm with a reading gives its value", async () => {
  const rig = new Rig();
  const pi = addChip(rig, 'platform/raspberrypi-hwmon', { name: 'rpi_volt', in0_lcrit_alarm: 0 });
  const rail = {
    name: 'example',
    in1_label: 'Main',
    in1_input: 12_000,
    in1_min: 11_400,
    in1_max: 12_600,
    in1_min_alarm: 0,
  };
  const board = addChip(rig, 'platform/example.0', rail);
  await rig.start();
  pi.set({ in0_lcrit_alarm: 1 });
  board.set({ in1_input: 10_900, in1_min_alarm: 1 });
  await rig.advance(1500);
  expect(texts(rig).sort()).toEqual([
    'Mainboard reports: Main voltage minimum alarm at 10.9 V',
    'Power supply reports: Under-voltage',
  ]);
});

test('an offline device is a problem only if it is listed', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  const { chip } = addCoretemp(rig);
  await rig.start(psuConfig({ name: 'Desk PSU' }));
  await rig.advance(500);
  chip.unplug();
  rig.hardware.hid.unplug('1-1');
  await rig.advance(3000);
  expect(rig.summary.problems).toEqual([
    { id: 'offline/psu', text: expect.stringMatching(/^Desk PSU is offline: \w/) },
  ]);
  plugZdpms(rig);
  await rig.advance(3000);
  await rig.stop();
  expect(problemHistory(rig)).toEqual(['', 'offline/psu', '']);
  expect(rig.summary).toMatchObject({ hottest: null, power: null, energy: expect.any(Number) });
});

test('a full disk is one problem until state is saved again, across a reload too', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  await rig.start(psuConfig({}, { interval: '10s' }));
  await rig.advance(500);
  rig.disk.failure = 'no space left';
  await rig.advance(70_000);
  expect(texts(rig)).toEqual([expect.stringMatching(/^The bridge cannot save \/state\/energy.json \(no space left\)/)]);
  await (await rig.reload()).advance(300_000);
  rig.disk.failure = undefined;
  await rig.advance(80_000);
  expect(problemHistory(rig)).toEqual(['', 'state', '']);
});

test('with deadbands, jitter waits for the republish, and a new problem does not', async () => {
  const rig = new Rig();
  const { heat } = addCoretemp(rig);
  await rig.start({ ...tooHot, deadbands: 'auto' });
  for (const degrees of [41, 42, 84, 85, 86, 87, 88]) await heat(degrees);
  const published = () => rig.json('summary').map(({ cpu_temperature }) => cpu_temperature);
  expect(published()).toEqual([40, 84, 86]);
  await rig.advance(60_000);
  expect(published()).toEqual([40, 84, 86, 88]);
});

test('the summary is sent again to a broker that has lost it', async () => {
  const rig = await new Rig().start();
  rig.broker.stop();
  rig.broker.retained.clear();
  rig.broker.start();
  await rig.advance(10_000);
  expect(rig.summary.problems).toEqual([]);
});
