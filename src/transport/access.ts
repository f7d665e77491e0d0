import { existsSync } from 'node:fs';
import { advice, packageOnly } from '../util/advice.js';

/** What the service can reach only once the user has granted it. The files that do so are in config/access. */
export type GrantName = 'rapl' | 'ipmi' | 'nvidia' | 'rpi';

export const howToGrant = (access: GrantName): string =>
  advice({ usual: `run "sudo hwmon2mqtt setup --grant ${access}"`, addon: packageOnly });

const dropIns = '/etc/systemd/system/hwmon2mqtt.service.d';
const grantFiles: Record<GrantName, string> = {
  rapl: '/etc/udev/rules.d/62-hwmon2mqtt-rapl.rules',
  ipmi: `${dropIns}/ipmi.conf`,
  nvidia: `${dropIns}/nvidia.conf`,
  rpi: `${dropIns}/rpi.conf`,
};

const isGrantName = (name: string): name is GrantName => Object.hasOwn(grantFiles, name);

/** Advice for when the installed service lacks access to a driver's devices, which a command run with sudo can read. */
export function whyServiceLacksAccess(driver: string, root = ''): string | undefined {
  if (!isGrantName(driver) || existsSync(root + grantFiles[driver])) return undefined;
  const installed = ['/etc', '/lib'].some((top) => existsSync(`${root}${top}/systemd/system/hwmon2mqtt.service`));
  return installed ? `the service has not been granted access to it; to allow it, ${howToGrant(driver)}` : undefined;
}
