import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { decodeTextFile } from '../../../config/decode.js';
import { variableFor } from '../../../config/environment.js';
import { parseConfig } from '../../../config/load.js';
import { isLoopback } from '../../../config/values.js';
import { codeOf } from '../../../util/errors.js';
import { UsageError } from '../../arguments.js';
import { brokerDisplayUrl } from '../broker-nodes.js';
import type { ConfigDraft } from './config-draft.js';
import type { Choice, Terminal } from './terminal.js';

/** The user's answers. A field that is left out keeps its value in the config. An empty username means no login. */
export interface BrokerAnswers {
  url?: string;
  username?: string;
  password?: string;
}

export const hasAnswers = (login: BrokerAnswers): boolean =>
  Object.values(login).some((answer) => answer !== undefined);

const urlProblem = 'expected a URL such as mqtt://broker:1883 (or mqtts, ws, wss)';

const loginHelp = [
  "With the Mosquitto add-on, give Home Assistant's own address, and the login",
  'of a Home Assistant user. Make one under Settings → People → Users.',
  'For another broker, see Settings → Devices & services → MQTT → Reconfigure.',
];

function parseUrl(text: string): URL[] | undefined {
  try {
    const variables = { [variableFor('mqtt.url')]: text, [variableFor('mqtt.username')]: 'any' };
    return parseConfig('', 'url', variables).mqtt.url;
  } catch {
    return undefined;
  }
}

/** Takes a login out of the URL, so that its password goes into the password file too. */
function splitUrl(text: string): BrokerAnswers {
  const urls = parseUrl(text);
  if (!urls) throw new UsageError(`--url: ${urlProblem}`);
  const login = urls.find(({ username }) => username) ?? urls[0];
  const [username, password] = [login?.username, login?.password].map(
    (part = '') => decodeURIComponent(part) || undefined,
  );
  return { url: urls.map((url) => Object.assign(url, { username: '', password: '' })).join(), username, password };
}

function readPassword(file: string): string {
  let password: string;
  try {
    password = decodeTextFile(readFileSync(file === '/dev/stdin' ? 0 : file)).replace(/\n+$/, '');
  } catch (error) {
    throw new UsageError(`--password-file: cannot read ${file} (${codeOf(error)}); check the path and its permissions`);
  }
  if (!password) throw new UsageError(`--password-file: ${file} is empty`);
  return password;
}

export function loginFromFlags(flags: { url?: string; username?: string; 'password-file'?: string }): BrokerAnswers {
  const { url, username, password } = flags.url === undefined ? ({} as BrokerAnswers) : splitUrl(flags.url);
  const file = flags['password-file'];
  return { url, username: flags.username ?? username, password: file === undefined ? password : readPassword(file) };
}

export function withLogin(draft: ConfigDraft, given: BrokerAnswers): ConfigDraft {
  if (!hasAnswers(given)) return draft;
  const { mqtt } = draft.config;
  const before = mqtt.url ? splitUrl(mqtt.url.join()) : {};
  const url = given.url ?? before.url;
  if (!url) throw new UsageError('a login needs a broker; give --url too');
  const username = given.username ?? mqtt.username ?? before.username;
  if (given.password && !username) throw new UsageError('a password needs --username too');

  // A list of nodes that has not changed stays as it is written.
  const newUrl = url === mqtt.url?.join() ? [] : [{ key: 'mqtt.url', value: url }];
  const changed = draft.with(...newUrl, { key: 'mqtt.username', value: username || undefined });
  if (!username || given.password === '') return changed.withPassword(undefined);
  const password = given.password ?? (mqtt.password || mqtt.password_file ? undefined : before.password);
  return password ? changed.withPassword(password) : changed;
}

/** Opens the embedded broker to the network, behind a login. An existing login is kept. */
function withEmbedded(draft: ConfigDraft): ConfigDraft {
  const { broker } = draft.config;
  const listen = { key: 'broker.listen', value: `0.0.0.0:${broker.listen.port}`, comment: 'The embedded broker.' };
  const login = [
    { key: 'broker.username', value: 'homeassistant' },
    { key: 'broker.password', value: randomBytes(12).toString('hex') },
  ];
  // Certificates are refused without a URL to use them for.
  const unused = ['url', 'ca_file', 'cert_file', 'key_file'].map((name) => ({ key: `mqtt.${name}` }));
  return draft.with(...unused, ...(isLoopback(broker.listen) ? [listen] : []), ...(broker.username ? [] : login));
}

async function askLogin(terminal: Terminal, draft: ConfigDraft, given: BrokerAnswers): Promise<BrokerAnswers> {
  const { mqtt } = draft.config;
  const inUrl = mqtt.url ? splitUrl(mqtt.url.join()) : {};
  const knownUser = mqtt.username ?? inUrl.username;
  let typed: BrokerAnswers = {};
  if (!given.url) {
    terminal.say(...loginHelp);
    const problem = (answer: string): string | undefined => (parseUrl(answer) ? undefined : urlProblem);
    const question = "The broker's address, such as mqtt://homeassistant.local";
    typed = splitUrl(await terminal.text(question, inUrl.url, problem));
  }
  const url = given.url ?? typed.url;
  const username = given.username ?? typed.username ?? (await terminal.text('Username, if it needs one', knownUser));
  if (!username) return { url, username };
  const known = username === knownUser && (mqtt.password || mqtt.password_file || inUrl.password);
  const password =
    given.password ?? typed.password ?? (await terminal.password(known ? 'Password, or Enter to keep it' : 'Password'));
  return { url, username, password: known && !password ? undefined : password };
}

export const hasBroker = ({ config }: ConfigDraft): boolean =>
  Boolean(config.mqtt.url) || !isLoopback(config.broker.listen);

/** Asks the questions about the broker that the flags have not answered. */
export async function askBroker(terminal: Terminal, draft: ConfigDraft, given: BrokerAnswers): Promise<ConfigDraft> {
  const { config } = draft;
  const current = config.mqtt.url ? brokerDisplayUrl(config) : 'the embedded broker';
  const choices: Choice<'keep' | 'external' | 'embedded'>[] = [
    ...(hasBroker(draft) ? [{ value: 'keep', label: `Keep ${current}` } as const] : []),
    { value: 'external', label: 'A broker that I have', hint: "such as Home Assistant's Mosquitto add-on" },
    {
      value: 'embedded',
      label: 'I have none: run the embedded one',
      hint: 'for a few devices; open to your network, with a password',
    },
  ];
  const choice = hasAnswers(given) ? 'external' : await terminal.choose('Which MQTT broker?', choices);
  if (choice === 'keep') return draft;
  return choice === 'embedded' ? withEmbedded(draft) : withLogin(draft, await askLogin(terminal, draft, given));
}
