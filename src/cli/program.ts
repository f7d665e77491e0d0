import { configVariable, unknownVariables } from '../config/environment.js';
import { ConfigError, loadConfig, reloadConfig } from '../config/load.js';
import type { Config } from '../config/schema.js';
import { systemDisk } from '../state/disk.js';
import { systemHardware, type Hardware } from '../transport/hardware.js';
import { messageOf } from '../util/errors.js';
import { createLog } from '../util/log.js';
import { version } from '../util/require.js';
import { help, parseArguments, UsageError } from './arguments.js';
import { exit } from './process/exit.js';
import { fallBackOnInstalled } from './installed.js';
import { print } from './print.js';
import type { AppContext } from './assembly/devices.js';

type Invocation = ReturnType<typeof parseArguments>;

let hardware: Hardware | undefined;

/** Each command is loaded only when it is used, which keeps the running bridge small. */
async function dispatch(
  { command, flags, devices }: Invocation,
  app: AppContext,
  file: string | undefined,
  reread: () => Promise<Config>,
): Promise<number> {
  switch (command) {
    case 'read':
      return (await import('./commands/read.js')).read(app, flags.json ?? false);
    case 'check':
      return (await import('./commands/check/index.js')).check(app, file, flags.report ?? false, flags.capture);
    case 'forget':
      return (await import('./commands/forget.js')).forget(app, flags.all ? 'all' : devices);
    case 'restore':
      return (await import('./commands/restore.js')).restore(app);
    default:
      return (await import('./commands/run.js')).run(app, reread);
  }
}

function configFileOf({ command, flags }: Invocation): string | undefined {
  const named = flags.config ?? (process.env[configVariable] || undefined);
  const isAboutService = (command === 'check' && !flags.demo) || command === 'restore';
  return named ?? (isAboutService ? fallBackOnInstalled() : undefined);
}

async function main(): Promise<number> {
  const invocation = parseArguments(process.argv.slice(2));
  if (invocation.command === 'help' || invocation.command === 'version') {
    print(...(invocation.command === 'help' ? help : version).split('\n'));
    return 0;
  }
  if (invocation.command === 'setup')
    return (await import('./commands/setup/index.js')).setup(
      invocation.flags,
      (root) => (hardware = systemHardware(root)),
    );
  const file = configFileOf(invocation);
  const { config: loaded, faults } =
    invocation.command === 'restore'
      ? (await import('../config/salvage.js')).salvageConfig(file, process.env)
      : { config: loadConfig(file, process.env), faults: undefined };
  const demo = invocation.flags.demo ? await (await import('./assembly/demo.js')).prepareDemo(loaded) : undefined;
  const config = demo?.config ?? loaded;
  const log = createLog(config.log.level);
  if (faults) log.warn(`the config is not used, but for the state folder ${config.state_dir}: ${faults}`);
  for (const warning of unknownVariables(process.env)) log.warn(warning);
  hardware = demo?.hardware ?? systemHardware(config.sysfs_root);
  try {
    return await dispatch(
      invocation,
      { config, hardware, disk: systemDisk(config.state_dir), log, demo: !!demo },
      file,
      async () => {
        const again = reloadConfig(file, process.env);
        return demo ? demo.adapt(again) : again;
      },
    );
  } catch (error) {
    log.error(messageOf(error));
    return 1;
  } finally {
    demo?.cleanUp();
  }
}

// A reader that has seen enough, such as `head`, is no fault.
process.stdout.on('error', () => {});
process.stderr.on('error', () => {});

function explain(error: unknown): number {
  const advice = error instanceof UsageError ? '\nTry "hwmon2mqtt --help".' : '';
  process.stderr.write(`${messageOf(error)}${advice}\n`);
  return error instanceof UsageError || error instanceof ConfigError ? 2 : 1;
}

function end(status: number): Promise<never> {
  const stuck = hardware !== undefined && (hardware.sysfs.stuck || hardware.i2c.stuck);
  hardware?.sysfs.close();
  return exit(status, stuck);
}

// Running out of work before the end is no success.
process.exitCode = 1;
void main().catch(explain).then(end);
