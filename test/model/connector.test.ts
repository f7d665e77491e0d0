import { expect, test } from 'vitest';
import { ConnectorMonitor } from '../../src/model/connector.js';

const sound = [8, 8.25, 8.5, 8, 7.75, 8];
const melting = [9, 9, 9, 9, 9, 3];

/** The alarm after each of these readings of one connector. */
function alarms(readings, everyMs = 1000) {
  const monitor = new ConnectorMonitor();
  return readings.map((pins, at) => monitor.take([pins], at * everyMs).connector);
}

test.each([
  [sound, false],
  [[0.1, 0.6, 0.5, 0, 0.4, 0.5], false],
  [[9.4, 9.4, 9.4, 9.4, 9.4, 9.4], false],
  [[9.5, 9, 9, 9, 9, 9], true],
  [[5.9, 5, 5, 5, 5, 0], false],
  [[6, 5, 5, 5, 5, 3.5], true],
  [[6, 5, 5, 5, 5, 3.7], false],
  [[11, 8, 8, 8, 8, null], true],
  [[8, 8, 8, 8, 8, null], null],
])('pins that stay at %j give the alarm %s', (pins, alarm) => {
  expect(alarms([pins, pins, pins]).at(-1)).toBe(alarm);
});

test('a spike raises nothing, and one good reading clears nothing', () => {
  const readings = [sound, melting, melting, sound, melting, melting, melting, sound, melting, sound, sound, sound];
  expect(alarms(readings).map(Number).join('')).toBe('000000111110');
});

test('an overload at the start is not called sound while it is being confirmed', () => {
  expect(alarms([melting, melting, melting])).toEqual([null, null, true]);
});

test('fast polls do not shorten the wait', () => {
  expect(alarms(Array(30).fill(melting), 100).indexOf(true)).toBe(20);
});

test('of two connectors the worse counts, and an empty one is no fault', () => {
  const values = new ConnectorMonitor().take([Array(6).fill(0), sound], 0);
  expect(values).toEqual({ highest_pin: 8.5, pin_spread: 0.75, connector: false });
});
