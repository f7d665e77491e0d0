import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startAedes, watch } from '../support/brokers.js';
import { hwmon2mqtt, launch } from '../support/program.js';

/** Every key that a schema takes, and each of its choices: `devices.*.driver`, `log.level=debug`. */
function keysOf(schema, path = '') {
  if (typeof schema !== 'object') return [];
  const below = (name, inner) => [path + name, ...keysOf(inner, `${path}${name}.`)];
  return [
    ...(schema.enum ?? []).map((choice) => `${path.slice(0, -1)}=${choice}`),
    ...Object.entries(schema.properties ?? {}).flatMap(([name, inner]) => below(name, inner)),
    ...(schema.additionalProperties ? below('*', schema.additionalProperties) : []),
    ...[schema.items, schema.then, schema.anyOf, schema.allOf].flat().flatMap((inner) => keysOf(inner, path)),
  ];
}

/** The path of every key in a JSON value: `devices.id`. The items of a list share its path. */
function pathsOf(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => pathsOf(item, path));
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => [path + key, ...pathsOf(inner, `${path}${key}.`)]);
}

/** `key=value` for each of these keys that an object has. */
const pairsOf = (object, keys) => keys.filter((key) => key in object).map((key) => `${key}=${object[key]}`);

/** What a reader of a payload can rely on while its value moves. */
function formOf(payload) {
  if (/^-?\d+(\.\d+)?$/.test(payload)) return 'number';
  if (/^(ON|OFF)$/.test(payload)) return 'ON or OFF';
  return payload.startsWith('{') ? 'JSON' : payload;
}

/** Each channel's unit and limits, and each setting's type and range. */
function infoDetails(topic, { channels = {}, settings = {} }) {
  const details = (entry) => [
    ...pairsOf(entry, ['unit', 'side', 'type', 'min', 'max', 'allowed']),
    ...pathsOf({ limits: entry.limits }).slice(1),
  ];
  return Object.entries({ ...channels, ...settings }).flatMap(([name, entry]) =>
    details(entry).map((detail) => `${topic} ${name} ${detail}`),
  );
}

/** What ties an entity to its device, its topics and its long-term statistics. */
function entityDetails({ device, components }) {
  const keys = ['state_topic', 'command_topic', 'unit_of_measurement', 'state_class'];
  return Object.values(components).flatMap((entity) =>
    [`device=${device.identifiers}`, ...pairsOf(entity, keys)].map((detail) => `${entity.unique_id} ${detail}`),
  );
}

/** A setting's choices, and the keys of `info` itself. */
function infoNames(topic, info) {
  const choices = Object.entries(info.settings ?? {}).flatMap(([name, { choices = [] }]) =>
    choices.map((choice) => `${name}=${choice}`),
  );
  return [...Object.keys(info), ...choices].map((name) => `${topic} ${name}`);
}

/** Each form of command that is obeyed, and one that is refused, with the keys of their results. */
async function commandNames(mqtt) {
  const names = [];
  for (const [topic, payload] of [
    ['psu/set/rail_mode', 'dual'],
    ['board/set', '{"pwm1_enable": "manual"}'],
    ['board/set/pwm1', '60'],
    ['corsair/set', '{"id": 7, "rail_mode": "SINGLE"}'],
    ['shelf/set/clear_faults', 'PRESS'],
    ['sequencer/set/gpio4', 'OFF'],
    ['nzxt/set/unknown', '1'],
  ]) {
    const answer = mqtt.next(`hwmon2mqtt/test-demo/${topic.split('/')[0]}/result`);
    mqtt.client.publish(`hwmon2mqtt/test-demo/${topic}`, payload);
    const result = JSON.parse(await answer);
    names.push(...Object.keys(result).map((key) => `${topic} ${result.ok ? '' : 'refused '}${key}`));
  }
  return names;
}

async function demoNames(script) {
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const demo = hwmon2mqtt(['--demo'], { mqtt: { url } }, { script });
  const [, page] = await demo.prints(/Look: +(\S+)/);
  const read = await hwmon2mqtt(['read', '--demo', '--json'], {}, { script }).exited;
  const readings = JSON.parse(read.stdout);
  for (const device of Object.keys(readings)) await mqtt.until(`hwmon2mqtt/test-demo/${device}/status`, 'online');
  await mqtt.until('hwmon2mqtt/test-demo/status', 'online');
  // These payloads have their lasting form only after a second poll.
  await mqtt.until('hwmon2mqtt/test-demo/rapl/power/cpu', (watts) => watts !== 'None');
  await mqtt.until('hwmon2mqtt/test-demo/board/setting/pwm3_enable', 'curve');
  await mqtt.until('hwmon2mqtt/test-demo/board/text/fan_control', 'ready');
  // A poll's messages are sent together, so those of the polls above have all arrived when this is answered.
  await mqtt.set('hwmon2mqtt/test-demo/psu', 'unknown', 1);

  const retained = [...mqtt.latest].filter(([topic, payload]) => payload !== '' && !topic.endsWith('/unknown'));
  const parsed = (suffix) =>
    retained.filter(([topic]) => topic.endsWith(suffix)).map(([topic, payload]) => [topic, JSON.parse(payload)]);
  const metrics = await (await fetch(`${page}metrics`)).text();
  const routes = [];
  for (const route of ['', 'api/status', 'metrics', 'healthz'])
    if ((await fetch(page + route)).ok) routes.push(`/${route}`);
  return {
    topics: retained.map(([topic]) => topic),
    payloads: retained.flatMap(([topic, payload]) => (payload === 'None' ? [] : `${topic} ${formOf(payload)}`)),
    infoDetails: parsed('/info').flatMap(([topic, info]) => infoDetails(topic, info)),
    entityDetails: parsed('/config').flatMap(([, config]) => entityDetails(config)),
    read: pathsOf(readings),
    series: metrics.match(/^\w+\{device="[^"]*"(,channel="[^"]*")?\}/gm),
    info: parsed('/info').flatMap(([topic, info]) => infoNames(topic, info)),
    // Home Assistant knows an entity by its platform and its unique id together.
    entities: parsed('/config').flatMap(([, { components }]) =>
      Object.values(components).map(({ platform, unique_id }) => `${platform} ${unique_id}`),
    ),
    eventTopics: parsed('/config').flatMap(([, { components }]) =>
      Object.values(components).flatMap(({ platform, state_topic }) => (platform === 'event' ? state_topic : [])),
    ),
    commands: await commandNames(mqtt),
    metrics: Array.from(metrics.matchAll(/^(\w+)(?:\{(.*)\})? \S+$/gm)).flatMap(([, name, labels = '']) => [
      name,
      ...Array.from(labels.matchAll(/(\w+)="(?:[^"\\]|\\.)*"/g), ([, label]) => `${name}{${label}}`),
    ]),
    routes,
  };
}

/** The public names of the built program in `root`, as it shows them from outside. */
export async function offeredBy(root) {
  const script = join(root, 'dist/cli/main.js');
  const file = (name) => readFileSync(join(root, name), 'utf8');
  const { stdout: help } = await launch(process.execPath, [script, '--help']).exited;
  const { bin, exports } = JSON.parse(file('package.json'));
  const names = {
    ...(await demoNames(script)),
    config: keysOf(JSON.parse(file('config/hwmon2mqtt.schema.json'))),
    variables: file('docs/config.md').match(/HWMON2MQTT_[A-Z_]+/g),
    commandLine: Array.from(help.matchAll(/^ +hwmon2mqtt ([a-z]*)(.*)/gm)).flatMap(([, command, rest]) =>
      rest.match(/--[a-z-]+/g).map((flag) => `${command} ${flag}`.trim()),
    ),
    flags: help.match(/(?<= )--?[a-z][a-z-]*/g),
    package: [...Object.keys(bin), ...Object.keys(exports)],
  };
  return Object.fromEntries(Object.entries(names).map(([kind, all]) => [kind, [...new Set(all)].sort()]));
}
