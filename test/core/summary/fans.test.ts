import { expect, test } from 'vitest';
import { startFan } from '../fans/support.js';
import { addChip, problemHistory } from './support.js';

const points = [
  [30, 40],
  [70, 100],
];
const texts = (rig) => rig.summary.problems.map(({ text }) => text);
const startCurve = (pattern, more, options) =>
  startFan('nct6798', {
    listing: { name: 'Mainboard', fans: { pwm1: { curves: { [pattern]: points }, ...more } } },
    ...options,
  });

test('a fan at full speed for a hot AMD CPU is no problem, and nor is one that a command overrides', async () => {
  const { rig, warm, fan, drive } = await startCurve('k10temp*/temperature/*', {}, { cpu: { name: 'k10temp' } });
  await warm(90);
  expect(fan.duty()).toBe(100);
  await warm(40);
  await drive(60);
  await rig.advance(3000);
  expect(problemHistory(rig)).toEqual(['']);
});

test('a curve that matches nothing is one problem', async () => {
  const { rig } = await startCurve('nothing/temperature/*');
  await rig.advance(30_000);
  expect(texts(rig)).toEqual([expect.stringMatching(/^Fan 1 of Mainboard is not on its curve: .*nothing/)]);
  expect(problemHistory(rig)).toEqual(['curve/board/pwm1']);
});

test('a lost input is named', async () => {
  let probe;
  const prepare = (rig) => (probe = addChip(rig, 'platform/lm75.0', { name: 'lm75', temp1_input: 40_000 }));
  const { rig } = await startCurve('lm75*/temperature/*', {}, { prepare });
  probe.chip.unplug();
  await rig.advance(30_000);
  expect(texts(rig)).toEqual(['The curve of Fan 1 of Mainboard has no reading from lm75_0/temperature/temp1']);
});

test('a stalled fan is a problem of its own', async () => {
  const { rig, fan } = await startCurve('coretemp*/temperature/*', { tacho: 'fan1' });
  const tacho = fan.chip.file('fan1_input');
  tacho.onRead = () => (tacho.text = '0');
  await rig.advance(60_000);
  expect(rig.summary.problems).toEqual([
    { id: 'alarm/board/pwm1_stall', text: 'Mainboard reports: Fan 1 stalled at 0 rpm' },
  ]);
});
