import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { beforeAll } from 'vitest';
import { startMosquitto, watch } from '../../support/brokers.js';
import {
  builtProgram,
  cleanUpAfterAll,
  testCache,
  launch,
  Output,
  repository,
  scratchFolder,
} from '../../support/program.js';

const kernel = join(testCache, 'kernel');

/** Unmasked, tmpfiles would hide the host's /tmp, where tests keep their files. */
const withSystemd = 'SYSTEMD=1 systemd.mask=systemd-tmpfiles-setup.service';

/** The guest's address for the ports that are forwarded to the host. It can reach nothing else. */
export const hostAddress = '10.0.2.100';

/** Debian's kernel in QEMU, with this machine's files under a writable layer, and Mosquitto on the host. */
export class Guest {
  #processes = [];
  #socket;
  #configs = 0;
  /** The guest's command for Node. */
  node = 'node';
  /** More options for QEMU, which win over the usual ones. */
  machine = [];

  /** `forwards` maps a port at `hostAddress` to one on the host's loopback. */
  async boot(cleanUp, forwards, systemd) {
    this.mosquitto = await startMosquitto({ cleanUp });
    this.mqtt = await watch(this.mosquitto.url, { cleanUp });
    const folder = scratchFolder(cleanUp);
    const server = createServer().listen(join(folder, 'agent'));
    cleanUp(() => void server.close());
    await once(server, 'listening');

    const forwarded = Object.entries({ 1883: this.mosquitto.port, ...forwards }).map(
      ([from, to]) => `guestfwd=tcp:${hostAddress}:${from}-cmd:socat - TCP:127.0.0.1:${to}`,
    );
    const variables = `KERNEL=${kernel} NODE=${process.execPath} AGENT=${join(repository, 'test/slow/kernel/guest/agent.js')}`;
    const options = [
      ['-accel', 'tcg', '-smp', '2', '-m', '2G', '-nodefaults', '-display', 'none', '-no-reboot'],
      ['-kernel', join(kernel, 'vmlinuz'), '-initrd', join(kernel, 'initramfs.cpio')],
      [
        '-append',
        `console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests ${variables} ${systemd ? withSystemd : ''}`,
      ],
      ['-serial', `file:${folder}/console`],
      ['-virtfs', 'local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap'],
      ['-device', 'virtio-serial-pci', '-chardev', `socket,id=agent,path=${folder}/agent`],
      ['-device', 'virtserialport,chardev=agent', '-device', 'virtio-net-pci,netdev=net,romfile='],
      ['-netdev', `user,id=net,restrict=on,${forwarded.join(',')}`],
    ];
    const qemu = launch('qemu-system-x86_64', [...options.flat(), ...this.machine], { cleanUp });
    const died = qemu.exited.then(() => {
      const console = readFileSync(`${folder}/console`, { encoding: 'utf8', flag: 'a+' });
      throw new Error(`QEMU ended; run this suite with "npm run test:kernel"\n${qemu.stderr}${console}`);
    });
    await Promise.race([this.#meetAgent(server), died]);
  }

  async #meetAgent(server) {
    [this.#socket] = await once(server, 'connection');
    const lines = createInterface({ input: this.#socket }).on('error', () => {});
    lines.on('line', (line) => {
      const { id, stream, text, status } = JSON.parse(line);
      if (stream) this.#processes[id].add(stream, text);
      else this.#processes[id]?.end(status);
    });
    await once(lines, 'line');
  }

  /** Starts a bash command. Begin it with `exec` if it is to be killed. */
  spawn(command) {
    const output = new Output();
    const id = this.#processes.push(output) - 1;
    const tell = (message) => this.#socket.write(`${JSON.stringify({ id, ...message })}\n`);
    tell({ command });
    const kill = (signal = 'SIGTERM') => {
      tell({ signal });
      return output.exited;
    };
    return Object.assign(output, { kill, write: (input) => tell({ input }) });
  }

  /** Runs a bash command that must succeed, and returns what it printed. */
  async run(command) {
    const { status, stdout, stderr } = await this.spawn(command).exited;
    if (status !== 0) throw new Error(`${command} ended with ${status}:\n${stdout}${stderr}`);
    return stdout;
  }

  /** Starts the built program as host `guest`, on the host's broker. `prefix` goes before the command. */
  hwmon2mqtt(args, config = {}, prefix = '') {
    const file = `/run/config-${++this.#configs}.json`;
    const defaults = { host: 'guest', interval: '1s', mqtt: { url: `mqtt://${hostAddress}:1883` } };
    const write = (keys) => `cat > ${file} <<'END'\n${JSON.stringify({ ...defaults, ...keys })}\nEND\n`;
    const program = this.spawn(
      `${write(config)}exec ${prefix} node ${builtProgram} ${args.join(' ')} --config ${file}`,
    );
    const reload = (next) => this.run(write(next)).then(() => void program.kill('SIGHUP'));
    return Object.assign(program, { reload });
  }

  /** Makes a simulator a USB device on bus `number + 1`, so at port `1-1`, `2-1` and so on. It starts unplugged. */
  async usbSupply(number, module, className, args = []) {
    await this.run(`modprobe dummy_hcd num=4; modprobe -a libcomposite usb_f_hid usbhid hid-generic
      mountpoint -q /sys/kernel/config || mount -t configfs none /sys/kernel/config`);
    const script = join(repository, 'test/slow/kernel/guest/gadget.js');
    const emulator = this.spawn(
      `exec ${this.node} ${script} ${number} ${module} ${className} '${JSON.stringify(args)}'`,
    );
    await emulator.prints(/ready/);
    const controller = `/sys/kernel/config/usb_gadget/supply${number}/UDC`;
    const node = `/sys/bus/usb/devices/${number + 1}-1:1.0/*/hidraw`;
    return {
      /** Each request that has reached it, as 128 hex digits. */
      requests: () => Array.from(emulator.stdout.matchAll(/^request (\w+)$/gm), ([, bytes]) => bytes),
      receives: (hex) => emulator.prints(new RegExp(`^request ${hex.replaceAll(' ', '').padEnd(128, '0')}$`, 'm')),
      plug: () => this.run(`echo dummy_udc.${number} > ${controller}; until [ -e ${node} ]; do sleep 0.1; done`),
      unplug: () => this.run(`echo > ${controller}; while [ -e ${node} ]; do sleep 0.1; done`),
    };
  }
}

/** One guest for all tests of a file. `forwards` may start servers on the host first. With `systemd`, that and udev run. */
export function useGuest(forwards = async () => ({}), { systemd = false } = {}) {
  const guest = new Guest();
  const cleanUp = cleanUpAfterAll();
  beforeAll(async () => guest.boot(cleanUp, await forwards(cleanUp), systemd));
  return guest;
}
