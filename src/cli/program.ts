import { configVariable, unknownVariables, type Overrides } from '../config/environment.js';
import { ConfigError, loadConfig, reloadConfig } from '../config/load.js';
import type { Config } from '../config/schema.js';
import { systemDisk } from '../state/disk.js';
import { systemHardware, type Hardware } from '../transport/hardware.js';
import { messageOf } from '../util/errors.js';
import { createLog } from '../util/log.js';
import { version } from '../util/require.js';
import { help, parseArguments, UsageError, type Flags } from './arguments.js';
import { useInstalledConfig } from './installed-service.js';
import { print } from './print.js';
import { exit } from './process/exit.js';

let hardware: Hardware | undefined;

function configFileOf(command: string, flags: Flags): string | undefined {
  const named = flags.config ?? (process.env[configVariable] || undefined);
  const isAboutService = (command === 'check' && !flags.demo) || command === 'restore' || command === 'find-fans';
  return named ?? (isAboutService ? useInstalledConfig() : undefined);
}

/** Each command is imported only when it is used, which keeps the running bridge small. */
async function main(overrides: Overrides): Promise<number> {
  const { command, flags, devices } = parseArguments(process.argv.slice(2));
  if (command === 'help' || command === 'version') {
    print(...(command === 'help' ? help : version).split('\n'));
    return 0;
  }
  if (command === 'setup')
    return (await import('./commands/setup/index.js')).setup(flags, (root) => (hardware = systemHardware(root)));

  const file = configFileOf(command, flags);
  const { config: loaded, faults } =
    command === 'restore'
      ? (await import('../config/salvage.js')).salvageConfig(file, process.env)
      : { config: loadConfig(file, process.env, overrides), faults: undefined };
  const demo = flags.demo ? await (await import('./assembly/demo.js')).prepareDemo(loaded) : undefined;
  const config = demo?.config ?? loaded;
  const log = createLog(config.log.level);
  if (faults) log.warn(`the config is not used, but for the state folder ${config.state_dir}: ${faults}`);
  for (const warning of unknownVariables(process.env)) log.warn(warning);
  // `check` prints these among its findings.
  if (command !== 'check') for (const warning of config.warnings) log.warn(`config: ${warning}`);
  hardware = demo?.hardware ?? systemHardware(config.sysfs_root);
  const app = { config, hardware, disk: systemDisk(config.state_dir), log, demo: !!demo };
  async function rereadConfig(): Promise<Config> {
    const next = reloadConfig(file, process.env, overrides);
    for (const warning of next.warnings) log.warn(`config: ${warning}`);
    return demo ? demo.adapt(next) : next;
  }

  try {
    switch (command) {
      case 'read':
        return await (await import('./commands/read.js')).read(app, flags.json ?? false);
      case 'check':
        return await (await import('./commands/check/index.js')).check(app, file, flags.report ?? false, flags.capture);
      case 'forget':
        return await (await import('./commands/forget.js')).forget(app, flags.all ? 'all' : devices);
      case 'find-fans':
        return await (await import('./commands/find-fans/index.js')).findFans(app, flags.yes ?? false);
      case 'restore':
        return await (await import('./commands/restore.js')).restore(app);
      default:
        return await (await import('./commands/run.js')).run(app, rereadConfig);
    }
  } catch (error) {
    log.error(messageOf(error));
    return 1;
  } finally {
    demo?.cleanUp();
  }
}

// It is not an error if a reader such as `head` closes the pipe early.
process.stdout.on('error', () => {});
process.stderr.on('error', () => {});

function reportError(error: unknown): number {
  const advice = error instanceof UsageError ? '\nTry "hwmon2mqtt --help".' : '';
  process.stderr.write(`${messageOf(error)}${advice}\n`);
  return error instanceof UsageError || error instanceof ConfigError ? 2 : 1;
}

function shutDown(status: number): Promise<never> {
  const stuck = hardware !== undefined && (hardware.sysfs.stuck || hardware.i2c.stuck || hardware.vcio.stuck);
  hardware?.sysfs.close();
  return exit(status, stuck);
}

/** Carries out the command line, and ends the process. */
export function runProgram(overrides: Overrides = {}): void {
  // If the event loop runs empty before `main` has finished, the process must not report success.
  process.exitCode = 1;
  void main(overrides).catch(reportError).then(shutDown);
}
