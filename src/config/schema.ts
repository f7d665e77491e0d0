import { discoveries } from '../drivers/driver.js';
import { drivers } from '../drivers/index.js';
import { withOtherNames, checked, list, section, withDefault, type Fields, type Values } from '../schema/field.js';
import { path, readableFile } from '../schema/files.js';
import { address, duration, flag, matching, oneOf, secret, text } from '../schema/scalars.js';
import { logLevels } from '../util/log.js';
import { alerts } from './alerts.js';
import { devices } from './devices.js';
import { deviceAdvice, portAdvice } from './misplaced-keys.js';
import { withPasswordChecks } from './password-checks.js';
import { summary } from './summary.js';
import { brokerUrls, id, ipAddress, isLoopback, topic } from './values.js';

const mqtt = checked(
  section(
    'The broker to publish to.',
    {
      url: withOtherNames(
        ['server', 'host', 'hostname', 'broker', 'address'],
        brokerUrls(
          "`mqtt://`, `mqtts://`, `ws://` or `wss://`, or a list of one cluster's nodes. Without it the embedded broker runs.",
        ),
      ),
      base_topic: withDefault('hwmon2mqtt', topic('The first part of every topic.')),
      username: withOtherNames(['user', 'login'], text('The login.')),
      password: withOtherNames(['pass'], secret('Its password.')),
      password_file: readableFile('A file that holds the password.'),
      ca_file: withOtherNames(['ca'], readableFile("A private CA's certificate, in PEM.")),
      cert_file: withOtherNames(['cert'], readableFile('A client certificate, in PEM.')),
      key_file: withOtherNames(['key'], readableFile('Its key, in PEM.')),
      client_id: text('Default: `hwmon2mqtt-<host>`.'),
    },
    portAdvice,
  ),
  ({ url, username, password, password_file, ca_file, cert_file, key_file }) => {
    if (password && password_file) return 'give password or password_file, not both';
    const lacksUsername = (node?: URL) => (password || password_file || node?.password) && !username && !node?.username;
    if (url ? url.some(lacksUsername) : lacksUsername()) return 'a password needs a username';
    if (!cert_file !== !key_file) return 'cert_file and key_file go together';
    const encrypted = url?.every(({ protocol }) => protocol === 'mqtts:' || protocol === 'wss:');
    return (ca_file || cert_file) && !encrypted ? 'certificates need an mqtts:// or wss:// url' : undefined;
  },
);

const broker = checked(
  section('The embedded broker, which runs when there is no `mqtt.url`.', {
    listen: withDefault('127.0.0.1:1883', address('Off loopback it needs a username and password.')),
    username: withOtherNames(['user', 'login'], text('The login that clients must give.')),
    password: secret('Its password.'),
  }),
  ({ listen, username, password }) => {
    if (!username !== !password) return 'username and password go together';
    return username || isLoopback(listen) ? undefined : 'off loopback it needs broker.username and broker.password';
  },
);

export const configFields = {
  host: id("This bridge's name in topics. Default: the machine's short name."),
  interval: withDefault('5s', duration('Time between polls.', 100)),
  republish: withDefault('60s', duration('An unchanged value is sent again this often; 0 sends every reading.')),
  deadbands: withDefault(
    'none',
    oneOf('`auto` gives each channel without a `deadband` one that suits its kind.', ['none', 'auto']),
  ),
  state_dir: path(
    'Where fans, energy and alerts are saved. Default: `$STATE_DIRECTORY`, else `~/.local/state/hwmon2mqtt`.',
  ),
  sysfs_root: withDefault('/sys', path('Where sysfs is mounted.')),
  discover: withDefault(
    `[${discoveries.filter((word) => word !== 'disks').join(', ')}]`,
    list('What is found without being listed. `disks` adds every SATA disk.', oneOf('', discoveries)),
  ),
  log: section('Logs go to standard error.', {
    level: withDefault('info', oneOf('`debug` shows the frames on the wire.', logLevels)),
  }),
  mqtt: withPasswordChecks(mqtt),
  broker: withPasswordChecks(broker),
  homeassistant: section('Home Assistant discovery.', {
    enabled: withDefault('true', flag('False also removes what was announced.')),
    prefix: withDefault('homeassistant', topic('The discovery prefix.')),
    area: text('The area that new devices are put in.'),
    devices: withDefault(
      'chip',
      oneOf('`machine` shows the parts of this machine as one device, and `chip` as a device each.', [
        'machine',
        'chip',
      ]),
    ),
  }),
  http: section('The status page and metrics.', {
    listen: address('Off unless set.'),
    hosts: withDefault(
      '[]',
      list("Names to answer to, beside addresses and this machine's name.", matching('', 'a host name', /^[\w.-]+$/)),
    ),
    only_from: withDefault('[]', list('If set, only these addresses are answered, under any name.', ipAddress(''))),
  }),
  summary,
  devices,
  alerts,
};

export const configSchema = section('', configFields, deviceAdvice);

const secretKeysIn = (fields: Fields = {}): string[] =>
  Object.entries(fields).flatMap(([key, field]) => (field.secret ? key : secretKeysIn(field.fields)));

/** The names of the keys that are marked secret, in any section or driver. */
export const secretKeys = new Set([configFields, ...drivers.map(({ options }) => options)].flatMap(secretKeysIn));

export type Config = Values<typeof configFields> & {
  host: string;
  state_dir: string;
  /** What is used as it was written, but is probably a slip. */
  warnings: readonly string[];
};
