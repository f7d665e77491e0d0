// The built bridge with a planted bug: it throws when a device goes offline.
import { run } from '../../../dist/cli/commands/run.js';
import { loadConfig } from '../../../dist/config/load.js';
import { Device } from '../../../dist/core/devices/device.js';
import { systemDisk } from '../../../dist/state/disk.js';
import { systemHardware } from '../../../dist/transport/hardware.js';
import { createLog } from '../../../dist/util/log.js';

Device.prototype.goOffline = () => {
  throw new TypeError('a planted bug');
};

const config = loadConfig(process.argv.at(-1), {});
const [hardware, disk] = [systemHardware(config.sysfs_root), systemDisk(config.state_dir)];
process.exit(await run({ config, hardware, disk, log: createLog('info'), demo: false }));
