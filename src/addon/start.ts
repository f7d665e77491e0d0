// The Home Assistant add-on: turns its options into keys of the bridge's config, and then becomes the bridge.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { decodeTextFile } from '../config/decode.js';
import { configVariable, type Overrides } from '../config/environment.js';
import { parseConfigText } from '../config/parse-yaml.js';
import { formatAddress } from '../config/values.js';
import { childrenOf, Place, type Node } from '../schema/field.js';
import { adviseForAddon } from '../util/advice.js';
import { messageOf } from '../util/errors.js';
import { createLog } from '../util/log.js';
import { overridesOf } from './options.js';
import { askForBroker } from './supervisor.js';
import { waitForBroker } from './wait-for-broker.js';

/** The addresses and paths that the Supervisor gives an add-on. Only tests change them. */
const { values: flags } = parseArgs({
  args: process.argv.splice(2),
  options: {
    supervisor: { type: 'string', default: 'http://supervisor' },
    ingress: { type: 'string', default: '172.30.32.2' },
    address: { type: 'string', default: '0.0.0.0' },
    port: { type: 'string', default: '9337' },
    data: { type: 'string', default: '/data' },
    config: { type: 'string', default: '/config/hwmon2mqtt.yaml' },
  },
});

const stateFolder = join(flags.data, 'state');

/** A new install shows the machine as one device. One that has run before keeps the devices that it has. */
function defaultLayout(): string {
  const marker = join(flags.data, 'machine-layout');
  if (!existsSync(stateFolder)) writeFileSync(marker, '', { flush: true });
  return existsSync(marker) ? 'machine' : 'chip';
}

/** Returns a test of whether the user's config file sets a key, or undefined if the file cannot be parsed. */
function openConfigFile(): ((key: string) => boolean) | undefined {
  const hasFile = existsSync(flags.config);
  if (hasFile) process.env[configVariable] = flags.config;
  const file = parseConfigText(hasFile ? decodeTextFile(readFileSync(flags.config)) : '', new Place([], '.'));
  const within = (node: Node | undefined, name: string) => childrenOf(node).get(name);
  return file && ((key) => (key.split('.').reduce<Node | undefined>(within, file)?.type ?? 'empty') !== 'empty');
}

/** The keys that the options, the add-on's defaults and the Supervisor's broker add to the user's config file. */
async function collectOverrides(): Promise<Overrides> {
  const page = { address: { host: flags.address, port: Number(flags.port) }, onlyFrom: flags.ingress };
  const options = JSON.parse(readFileSync(join(flags.data, 'options.json'), 'utf8')) as Record<string, unknown>;
  const overrides: Record<string, string> = {
    ...overridesOf(options),
    state_dir: stateFolder,
    'http.listen': formatAddress(page.address),
    'http.only_from': page.onlyFrom,
  };
  const isInFile = openConfigFile();
  if (!isInFile) return overrides; // The bridge reports the file's errors when it starts.
  const isSet = (key: string): boolean => key in overrides || isInFile(key);

  // The container's host name holds a hash of the repository's URL, which must not enter the topics.
  const defaults = { host: 'homeassistant', deadbands: 'auto', 'homeassistant.devices': defaultLayout() };
  for (const [key, value] of Object.entries(defaults)) if (!isSet(key)) overrides[key] = value;
  if (isSet('mqtt.url')) return overrides;

  const ask = () => askForBroker(flags.supervisor, process.env.SUPERVISOR_TOKEN ?? '');
  const { url, username, password } = await waitForBroker(ask, page, createLog('info'));
  overrides['mqtt.url'] = url;
  if (isSet('mqtt.username')) return overrides;
  if (username) overrides['mqtt.username'] = username;
  if (password) overrides['mqtt.password'] = password;
  return overrides;
}

adviseForAddon();
const stop = (): never => process.exit(0);
process.on('SIGTERM', stop);
const overrides = await collectOverrides().catch((error) => {
  process.stderr.write(`the add-on cannot start: ${messageOf(error)}\n`);
  process.exit(2);
});
process.off('SIGTERM', stop);
(await import('../cli/program.js')).runProgram(overrides);
