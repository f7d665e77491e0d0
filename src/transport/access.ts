import { existsSync } from 'node:fs';

/** What the service can reach only once the user has granted it. The files that do so are in config/access. */
export type Access = 'rapl' | 'ipmi' | 'nvidia';

export const howToGrant = (access: Access): string => `run "sudo hwmon2mqtt setup --grant ${access}"`;

const dropIns = '/etc/systemd/system/hwmon2mqtt.service.d';
const grants: Record<Access, string> = {
  rapl: '/etc/udev/rules.d/62-hwmon2mqtt-rapl.rules',
  ipmi: `${dropIns}/ipmi.conf`,
  nvidia: `${dropIns}/nvidia.conf`,
};

const isAccess = (name: string): name is Access => Object.hasOwn(grants, name);

/** The mend, if an installed service is kept from a driver's devices, which a command run with sudo can read. */
export function whyServiceLacksAccess(driver: string, root = ''): string | undefined {
  if (!isAccess(driver) || existsSync(root + grants[driver])) return undefined;
  const installed = ['/etc', '/lib'].some((top) => existsSync(`${root}${top}/systemd/system/hwmon2mqtt.service`));
  return installed ? `the service has not been granted access to it; to allow it, ${howToGrant(driver)}` : undefined;
}
