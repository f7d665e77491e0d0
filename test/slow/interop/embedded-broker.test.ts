import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { watch } from '../../support/brokers.js';
import { cleanUpAfterAll, freePort, hwmon2mqtt, repository, scratchFolder } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { HomeAssistant, versions } from './home-assistant.js';

const cleanUp = cleanUpAfterAll();
let url, config, bridge, mqtt, home;

const byId = (entities, id) => entities.find(({ unique_id }) => unique_id === `hwmon2mqtt:test:${id}`);
const stateOf = (entities, id) => byId(entities, id)?.state;

/** Every entity that the broker announces is there, and available. */
function allAreLive(entities) {
  const announced = [...mqtt.latest]
    .filter(([topic, payload]) => topic.startsWith('homeassistant/device/') && payload)
    .flatMap(([, payload]) => Object.values(JSON.parse(payload).components).map(({ unique_id }) => unique_id));
  expect(announced.length).toBeGreaterThan(200);
  expect(entities.map(({ unique_id }) => unique_id).sort()).toEqual(announced.sort());
  expect(entities.filter(({ state, disabled }) => !disabled && [null, 'unavailable'].includes(state))).toEqual([]);
  expect(stateOf(entities, 'psu:voltage:5v')).toBe('5.008');
  return entities;
}

beforeAll(async () => {
  const [port, folder] = [await freePort(), scratchFolder(cleanUp)];
  url = `mqtt://127.0.0.1:${port}`;
  const alerts = {
    silent: { match: 'psu/temperature/*', missing: '2s' },
    dark: { match: 'shelf/flag/output_on', is: 'OFF' },
  };
  config = { broker: { listen: port }, state_dir: folder, interval: '3s', alerts };
  bridge = stagedBridge(config, { cleanUp });
  await bridge.prints(/embedded broker listens/);
  mqtt = await watch(url, { cleanUp });
  home = new HomeAssistant(versions.newest, join(folder, 'home-assistant'), port, cleanUp);
  await home.start();
});

afterEach(() => {
  // The tests stop the broker themselves.
  const expected = /Error returned from MQTT server|Disconnected from MQTT/;
  const ours = home.warnings.filter((warning) => /mqtt|automation|template/.test(warning.split(':')[0]));
  expect(ours.filter((warning) => !expected.test(warning))).toEqual([]);
});

test('Home Assistant gets every entity from the embedded broker, over MQTT 5', async () => {
  await home.eventually(allAreLive);
});

test('a control shows its new value', async () => {
  const { entity_id } = byId(await home.ask('entities'), 'psu:setting:rail_mode');
  for (const option of ['dual', 'single', 'dual']) {
    await home.ask('call', 'select', 'select_option', { entity_id, option });
    await home.eventually((entities) => expect(stateOf(entities, 'psu:setting:rail_mode')).toBe(option));
  }
});

test('check draws no entity and no warning from it', async () => {
  expect((await hwmon2mqtt(['check'], { mqtt: { url } }).exited).stdout).toMatch(/^ok +broker: passes on/m);
  await home.eventually(allAreLive);
});

test('the blueprint words a flag and a vanished device, whose alert stays visible', async () => {
  const entities = await home.ask('entities');
  const blueprint = readFileSync(join(repository, 'config/home-assistant/alert-notification.yaml'), 'utf8');
  await home.ask('use_blueprint', blueprint, { bridges: [byId(entities, 'bridge:summary:problem').entity_id] });
  const notifies = (words) =>
    home.eventually(() => expect(home.notifications.map(({ message }) => message).join('\n')).toMatch(words));

  await mqtt.set('hwmon2mqtt/test/shelf', 'output1', 'OFF');
  await notifies(/^\w.* is off\.$/m);
  await bridge.unplug();
  await notifies(/^\w.* temperature has had no value for at least 2 s/m);
  await home.eventually((now) =>
    expect([stateOf(now, 'psu:alert:silent'), stateOf(now, 'psu:voltage:5v')]).toEqual(['on', 'unavailable']),
  );
  await bridge.replug();
  await notifies(/^This is over: .* has had no value for at least 2 s/m);
});

test('everything is unavailable when the bridge is killed, and back when it restarts', async () => {
  await bridge.kill('SIGKILL');
  await home.eventually((entities) => expect(stateOf(entities, 'psu:voltage:5v')).toBe('unavailable'));
  bridge = stagedBridge(config, { cleanUp });
  await home.eventually(allAreLive);
});
