// The built program on a real broker, from a config as someone would type it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAedes, watch } from '../../support/brokers.js';
import { builtProgram, hwmon2mqtt, launch, scratchFolder } from '../../support/program.js';
import { addFileChip, removeFileChip } from '../../support/sysfs-files.js';

test('2,000 raises in one poll all reach a subscriber', async () => {
  const { url, port } = await startAedes();
  const mqtt = await watch(url, { filter: 'hwmon2mqtt/nas/alerts' });
  const root = scratchFolder();
  addFileChip(root, 0, Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`temp${at + 1}_input`, 85_000])));
  const rules = Array.from({ length: 100 }, (_, at) => `  hot${at}: { match: '*/temperature/*', above: 60°C }`);
  const head = [
    `host: NAS`,
    'interval: 5 minutes',
    'sysfs_root: .',
    'state_dir: state',
    'mqtt:',
    `  url: 127.0.0.1:${port}`,
  ];
  writeFileSync(join(root, 'config.yaml'), [...head, 'alerts:', ...rules].join('\n'));

  const all = mqtt.next('#', () => mqtt.all.length === 2000);
  launch(process.execPath, [builtProgram, '--config', join(root, 'config.yaml')], { env: {} });
  await all;
  expect(new Set(mqtt.json('#').map(({ rule, channel }) => `${rule} ${channel}`)).size).toBe(2000);
});

/** The bridge on a chip of plain files, with its alert events as `<rule> <event> <reason>`. */
async function watchChip(files, alerts, more = {}) {
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const root = scratchFolder();
  const chip = addFileChip(root, 0, files);
  const devices = { chip: { driver: 'hwmon', chip: 'chip' }, ...more };
  const bridge = hwmon2mqtt([], { sysfs_root: root, interval: '100ms', mqtt: { url }, devices, alerts });
  const events = () => mqtt.json('+/+/alerts').map(({ rule, event_type, reason }) => `${rule} ${event_type} ${reason}`);
  return {
    root,
    bridge,
    events,
    /** Writes in place and at full length, so that the bridge never reads an empty file. */
    async set(file, text, channel, shown) {
      writeFileSync(join(chip, file), `${text}\n`, { flag: 'r+' });
      await mqtt.until(`hwmon2mqtt/test/chip/${channel}`, shown);
    },
    awaitEvent: async (event) => events().includes(event) || mqtt.next('+/+/alerts', () => events().includes(event)),
  };
}

test('a dead sensor, an alarm, a device that never came and one that vanishes each raise an alert', async () => {
  const { root, set, awaitEvent, events } = await watchChip(
    { temp1_input: 40_000, temp1_max: 80_000, temp1_alarm: 0 },
    {
      silent: { match: 'chip/temperature/*', missing: '500ms' },
      tripped: { match: 'chip/alarm/*temp1*', is: 'ON' },
      absent: { match: 'ghost/temperature/*', missing: '500ms' },
    },
    { ghost: { driver: 'hwmon', chip: 'ghost' } },
  );
  await awaitEvent('absent raised missing');
  await set('temp1_input', 40_000, 'temperature/temp1', '40');
  await set('temp1_input', 40_000, 'alert/silent', 'OFF');
  await set('temp1_input', 'dead!', 'alert/silent', 'ON');
  await set('temp1_input', 40_000, 'alert/silent', 'OFF');
  await set('temp1_alarm', 1, 'alert/tripped', 'ON');
  await awaitEvent('tripped raised is');
  const expected = ['silent raised missing', 'silent cleared missing', 'tripped raised is'];
  expect(events().slice(-3)).toEqual(expected);
  const before = events().length;
  removeFileChip(root, 0);
  await expect.poll(() => events().slice(before), { timeout: 25_000 }).toEqual(['silent raised missing']);
});

test('failed reads do not keep `for` from running out', async () => {
  const { set, events } = await watchChip(
    { temp1_input: 85_000 },
    { hot: { match: '*/temperature/*', above: 80, for: 2 } },
  );
  while (events().length === 0) {
    await set('temp1_input', 85_000, 'temperature/temp1', '85');
    await set('temp1_input', 'dead!', 'temperature/temp1', 'None');
  }
  expect(events()).toEqual(['hot raised above']);
});

test('a watched channel that stays None is logged with no `missing` rule', async () => {
  const { bridge, set, events } = await watchChip(
    { temp1_input: 40_000 },
    { hot: { match: '*/temperature/*', above: 80 } },
  );
  await set('temp1_input', 40_000, 'temperature/temp1', '40');
  await set('temp1_input', 'dead!', 'temperature/temp1', 'None');
  await bridge.prints(/alert hot: temperature\/temp1 stays None.*add \\"missing/);
  await set('temp1_input', 40_000, 'temperature/temp1', '40');
  await bridge.prints(/temperature\/temp1 has a value again/);
  expect(events()).toEqual([]);
}, 90_000);
