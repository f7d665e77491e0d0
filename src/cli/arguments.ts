import { parseArgs } from 'node:util';
import { messageOf } from '../util/errors.js';
import { closestWord, quote } from '../util/text.js';

export class UsageError extends Error {}

export const help = `hwmon2mqtt: power supplies and hardware monitors on MQTT, with Home Assistant discovery

Usage:
  hwmon2mqtt [--config FILE] [--demo]                   run the bridge
  hwmon2mqtt read [--config FILE] [--demo] [--json]     read every device once, with no broker
  hwmon2mqtt check [--config FILE] [--demo] [--report] [--capture FILE]
                                                        check the config, the broker and each device
  hwmon2mqtt forget [--config FILE] [--demo] <device>... | --all
                                                        remove retained topics and entities
  hwmon2mqtt find-fans [--config FILE] [--yes]          raise each fan in turn, to find which duty drives which
  hwmon2mqtt restore [--config FILE]                    give back the fans that a killed bridge held
  hwmon2mqtt setup [--url URL] [--username NAME] [--password-file FILE] [--grant WHAT] [--yes]
                                                        ask for the broker, write the config and start the service;
                                                        with --config FILE, only write that file

Options:
  -c, --config FILE  YAML or JSON; default $HWMON2MQTT_CONFIG. No config is a working config
      --demo         simulated devices in place of hardware, as the host <host>-demo
      --json         print {"<device>": {"<kind>/<channel>": value}}
      --report       add what a bug report needs, without secrets or serial numbers
      --capture FILE also save the devices' traffic and files, likewise, for a test to replay
      --grant WHAT   let the service use rapl, fans, ipmi, nvidia, rpi or a bus such as i2c-1
  -y, --yes          ask nothing; what no flag answers stays as it is
  -h, --help         this text
  -v, --version      the version

Every plain config key is also an environment variable. For Home Assistant, name the broker that it uses:
  HWMON2MQTT_MQTT_URL=mqtt://broker:1883 HWMON2MQTT_MQTT_USERNAME=me HWMON2MQTT_MQTT_PASSWORD=secret hwmon2mqtt

Exit status: 0 done, 1 failed at run time, 2 bad usage or config.`;

const options = {
  config: { type: 'string', short: 'c' },
  demo: { type: 'boolean' },
  json: { type: 'boolean' },
  report: { type: 'boolean' },
  capture: { type: 'string' },
  all: { type: 'boolean' },
  url: { type: 'string' },
  username: { type: 'string' },
  'password-file': { type: 'string' },
  grant: { type: 'string', multiple: true },
  yes: { type: 'boolean', short: 'y' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

/** The flags that each command takes, besides `--config`. */
const commands = {
  run: ['demo'],
  read: ['demo', 'json'],
  check: ['demo', 'report', 'capture'],
  forget: ['demo', 'all'],
  'find-fans': ['yes'],
  restore: [],
  setup: ['url', 'username', 'password-file', 'grant', 'yes'],
};

const isCommand = (word: string): word is keyof typeof commands => Object.hasOwn(commands, word);

function suggest(word: string, known: string[], prefix = ''): string {
  const suggestion = closestWord(word, known);
  return suggestion ? `; did you mean ${prefix}${suggestion}?` : '';
}

function parseFlags(args: string[]) {
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'option' && !Object.hasOwn(options, token.name))
      throw new UsageError(`unknown option ${token.rawName}${suggest(token.name, Object.keys(options), '--')}`);
  }
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

export type Flags = ReturnType<typeof parseFlags>['values'];

export function parseArguments(args: string[]) {
  const { values: flags, positionals } = parseFlags(args);
  const [command = 'run', ...devices] = positionals;
  if (flags.help || flags.version) return { command: flags.help ? 'help' : 'version', flags, devices } as const;
  if (!isCommand(command)) {
    const hint = /\.(ya?ml|json)$/.test(command)
      ? '; give a config file with --config'
      : suggest(command, Object.keys(commands));
    throw new UsageError(`unknown command ${quote(command)}${hint}`);
  }
  const accepted: string[] = ['config', ...commands[command]];
  const misplaced = Object.keys(flags).find((flag) => !accepted.includes(flag));
  if (misplaced)
    throw new UsageError(`--${misplaced} does not go with ${command === 'run' ? 'running the bridge' : command}`);
  const emptyFileFlag = (['config', 'capture'] as const).find((flag) => flags[flag] === '');
  if (emptyFileFlag) throw new UsageError(`--${emptyFileFlag} needs the name of a file`);
  if (command !== 'forget' && devices[0])
    throw new UsageError(`${command} takes no argument, but got ${quote(devices[0])}`);
  if (command === 'forget' && devices.length > 0 === Boolean(flags.all)) {
    throw new UsageError('forget needs either device ids or --all');
  }
  return { command, flags, devices };
}
