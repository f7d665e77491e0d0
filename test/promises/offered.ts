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

/** A setting's choices, and the keys of `info` itself. */
function infoNames(topic, info) {
  const choices = Object.entries(info.settings ?? {}).flatMap(([name, { choices = [] }]) =>
    choices.map((choice) => `${name}=${choice}`),
  );
  return [...Object.keys(info), ...choices].map((name) => `${topic} ${name}`);
}

/** Each form of command that is obeyed, with the keys of its result. */
async function commandNames(mqtt) {
  const names = [];
  for (const [topic, payload] of [
    ['psu/set/rail_mode', 'dual'],
    ['board/set', '{"pwm1_enable": "manual"}'],
    ['board/set/pwm1', '60'],
  ]) {
    const answer = mqtt.next(`hwmon2mqtt/test-demo/${topic.split('/')[0]}/result`);
    mqtt.client.publish(`hwmon2mqtt/test-demo/${topic}`, payload);
    const result = JSON.parse(await answer);
    if (result.ok) names.push(...Object.keys(result).map((key) => `${topic} ${key}`));
  }
  return names;
}

async function demoNames(script) {
  const { url } = await startAedes();
  const mqtt = await watch(url);
  const demo = hwmon2mqtt(['--demo'], { mqtt: { url } }, { script });
  const [, page] = await demo.prints(/Look: +(\S+)/);
  const read = await hwmon2mqtt(['read', '--demo', '--json'], {}, { script }).exited;
  for (const device of Object.keys(JSON.parse(read.stdout)))
    await mqtt.until(`hwmon2mqtt/test-demo/${device}/status`, 'online');
  await mqtt.until('hwmon2mqtt/test-demo/status', 'online');

  const retained = [...mqtt.latest].filter(([, payload]) => payload !== '');
  const parsed = (suffix) =>
    retained.filter(([topic]) => topic.endsWith(suffix)).map(([topic, payload]) => [topic, JSON.parse(payload)]);
  const metrics = await (await fetch(`${page}metrics`)).text();
  const routes = [];
  for (const route of ['', 'api/status', 'metrics', 'healthz'])
    if ((await fetch(page + route)).ok) routes.push(`/${route}`);
  return {
    topics: retained.map(([topic]) => topic),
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
