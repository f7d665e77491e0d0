// Debian's fancontrol judges the line of a curve, on the same files.
import { readFileSync, watch as watchFile, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startAedes, watch } from '../../support/brokers.js';
import { hwmon2mqtt, launch, scratchFolder, testCache } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';

const temperatures = [40.5, 44, 47.5, 55, 61.25, 69.5, 70, 80];

/** The next number that is written to a file, other than `before`. */
function nextIn(path, before) {
  return new Promise((resolve) => {
    const look = () => {
      const text = readFileSync(path, 'utf8');
      if (text && Number(text) !== before) resolve(Number(text));
    };
    const watcher = watchFile(path, look);
    onTestFinished(() => watcher.close());
  });
}

test('between 40 and 70 °C the line agrees with fancontrol to 1 %', async () => {
  const root = scratchFolder();
  const fans = Object.fromEntries(
    temperatures.flatMap((celsius, at) => [
      [`temp${at + 1}_input`, celsius * 1000],
      [`pwm${at + 1}`, 100],
    ]),
  );
  const chip = addFileChip(root, 0, fans);
  const numbers = temperatures.map((_, at) => at + 1);
  const each = (value) => numbers.map((number) => `${chip}/pwm${number}=${value(number)}`).join(' ');
  const lines = { MINTEMP: 40, MAXTEMP: 70, MINSTART: 60, MINSTOP: 60, MINPWM: 60 };
  const settings = Object.entries(lines).map(([key, value]) => `${key}=${each(() => value)}`);
  const temps = `FCTEMPS=${each((number) => `${chip}/temp${number}_input`)}`;
  writeFileSync(join(root, 'config'), ['INTERVAL=1', temps, ...settings, ''].join('\n'));
  // Only the place of its pid file is changed.
  const script = readFileSync(join(testCache, 'fancontrol/usr/sbin/fancontrol'), 'utf8');
  writeFileSync(join(root, 'fancontrol'), script.replace('/var/run/', `${root}/`));

  // It starts each fan at full speed, so the hottest ones show no change.
  const settled = temperatures.flatMap((celsius, at) => (celsius < 70 ? nextIn(`${chip}/pwm${at + 1}`, 255) : []));
  const fancontrol = launch('bash', [join(root, 'fancontrol'), join(root, 'config')]);
  await Promise.race([Promise.all(settled), fancontrol.prints(/Error|error/)]);
  const theirs = [...(await Promise.all(settled)), 255, 255];
  await fancontrol.kill();
  expect(theirs.slice(2, 4)).toEqual([108, 157]);

  for (const number of numbers) writeFileSync(`${chip}/pwm${number}`, '55\n');
  const line = [
    [40, (100 * 60) / 255],
    [70, 100],
  ];
  const curves = numbers.map((number) => [`pwm${number}`, { curves: { [`chip/temperature/temp${number}`]: line } }]);
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const devices = { chip: { driver: 'hwmon', chip: 'chip', fans: Object.fromEntries(curves) } };
  hwmon2mqtt([], { sysfs_root: root, mqtt: { url }, devices });
  for (const number of numbers) await mqtt.until(`hwmon2mqtt/test/chip/setting/pwm${number}_enable`, 'curve');
  const ours = numbers.map((number) => Number(readFileSync(`${chip}/pwm${number}`, 'utf8')));
  ours.forEach((duty, at) => expect(Math.abs(duty - theirs[at])).toBeLessThanOrEqual(2.55));
});
