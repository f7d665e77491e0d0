// The Home Assistant add-on: turns its options into the bridge's environment variables, and then becomes the bridge.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { decodeTextFile } from '../config/decode.js';
import { configVariable, variableFor } from '../config/environment.js';
import { parseConfigText } from '../config/parse-yaml.js';
import { formatAddress } from '../config/values.js';
import { childrenOf, Place, type Node } from '../schema/field.js';
import { messageOf } from '../util/errors.js';
import { createLog } from '../util/log.js';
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

/** The container's host name holds a hash of the repository's URL, which must not enter the topics. */
const defaults = { host: 'homeassistant', deadbands: 'auto' };

function setVariable(key: string, value = ''): void {
  if (value) process.env[variableFor(key)] = value;
}

/**
 * Copies the add-on's options to the environment, and returns a test of whether an option or the file sets a key.
 * Returns undefined if the file cannot be parsed.
 */
function loadOptions(): ((key: string) => boolean) | undefined {
  const options = JSON.parse(readFileSync(join(flags.data, 'options.json'), 'utf8')) as Record<string, string | null>;
  // An option is named as its variable is: mqtt_url for mqtt.url.
  for (const [name, value] of Object.entries(options)) setVariable(name, value ?? '');

  const hasFile = existsSync(flags.config);
  if (hasFile) process.env[configVariable] = flags.config;
  const file = parseConfigText(hasFile ? decodeTextFile(readFileSync(flags.config)) : '', new Place([], '.'));
  if (!file) return undefined;
  const within = (node: Node | undefined, name: string) => childrenOf(node).get(name);
  return (key) => variableFor(key) in process.env || (key.split('.').reduce(within, file)?.type ?? 'empty') !== 'empty';
}

async function prepareEnvironment(): Promise<void> {
  const page = { address: { host: flags.address, port: Number(flags.port) }, onlyFrom: flags.ingress };
  setVariable('state_dir', join(flags.data, 'state'));
  setVariable('http.listen', formatAddress(page.address));
  setVariable('http.only_from', page.onlyFrom);

  const isSet = loadOptions();
  if (!isSet) return; // The bridge reports the file's errors when it starts.
  for (const [key, value] of Object.entries(defaults)) if (!isSet(key)) setVariable(key, value);
  if (isSet('mqtt.url')) return;

  const ask = () => askForBroker(flags.supervisor, process.env.SUPERVISOR_TOKEN ?? '');
  const { url, username, password } = await waitForBroker(ask, page, createLog('info'));
  setVariable('mqtt.url', url);
  if (isSet('mqtt.username')) return;
  setVariable('mqtt.username', username);
  setVariable('mqtt.password', password);
}

const stop = (): never => process.exit(0);
process.on('SIGTERM', stop);
await prepareEnvironment().catch((error) => {
  process.stderr.write(`the add-on cannot start: ${messageOf(error)}\n`);
  process.exit(2);
});
process.off('SIGTERM', stop);
await import('../cli/main.js');
