import { accessSync, constants } from 'node:fs';
import { codeOf } from '../util/errors.js';

/** Where the Debian package and install-service.sh put the service's files. */
export const installed = {
  user: 'hwmon2mqtt',
  unit: 'hwmon2mqtt.service',
  config: '/etc/hwmon2mqtt/hwmon2mqtt.yaml',
  state: '/var/lib/hwmon2mqtt',
};

/** Returns the service's config file if it is readable, tells the user, and selects the service's state folder too. */
export function useInstalledConfig(): string | undefined {
  try {
    accessSync(installed.config, constants.R_OK);
  } catch (error) {
    if (codeOf(error) === 'EACCES')
      process.stderr.write(`The service's config is left out, since you may not read it; use sudo for that.\n`);
    return undefined;
  }
  process.stderr.write(`No config was named, so the installed one is used: ${installed.config}\n`);
  process.env.STATE_DIRECTORY ||= installed.state;
  return installed.config;
}
