import { join } from 'node:path';
import { beforeAll, vi } from 'vitest';
import { Guest } from '../kernel/guest.js';
import { cleanUpAfterAll, testCache } from '../../support/program.js';

export const prepared = join(testCache, 'install');

/** A Debian of its own under systemd, from the disk that `prepare.sh <name>` made. The disk is not changed. */
export function useMachine(name) {
  // Emulated, unpacking a package or starting a container takes minutes.
  vi.setConfig({ testTimeout: 900_000, hookTimeout: 1_800_000 });
  const guest = new Guest();
  guest.node = `/host${process.execPath}`;
  guest.machine = [
    ['-smp', '1', '-m', '3G', '-initrd', join(prepared, `${name}.cpio`)],
    ['-drive', `file=${join(prepared, `${name}.ext4`)},format=raw,if=virtio,cache=unsafe,snapshot=on`],
  ].flat();
  const cleanUp = cleanUpAfterAll();
  beforeAll(async () => {
    await guest.boot(cleanUp, {}, false);
    await guest.run('until [ -S /run/udev/control ]; do sleep 1; done; systemctl start multi-user.target');
  });
  return guest;
}
