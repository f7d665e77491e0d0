import { EventEmitter, once } from 'node:events';
import { join } from 'node:path';
import { beforeAll } from 'vitest';
import { testCache } from '../../../support/program.js';
import { chips, CPU_CELSIUS, fans, governorWants } from './chips.js';

const file = '/sys/kernel/debug/board';
const drivers = ['nct6775-platform', 'it87', 'pwm-fan', 'max31790', 'emc2305', 'nzxt-kraken3'];
/** The array's last byte, which belongs to no chip. */
const MARK = 0x1bff;

const hex = (number, digits) => number.toString(16).padStart(digits, '0');

/** The host's copy of the registers in board.c. It follows every single write, and emits `change` after each. */
class Board extends EventEmitter {
  memory = new Uint8Array(MARK + 1);
  /** The registers as they were once the drivers had probed. */
  found;
  #guest;
  #wire;
  #devices = {};
  #marks = 0;

  async plugIn(guest) {
    this.#guest = guest;
    await guest.run(`mount -t debugfs none /sys/kernel/debug; modprobe -a hid hwmon-vid wmi nct6775-core
      modprobe -a lm83 f75375s w83795 aquacomputer_d5next
      insmod ${join(testCache, 'fans/board.ko')}`);
    this.#wire = guest.spawn(`cat ${file} & exec cat > ${file}`);
    let read = 0;
    this.#wire.on('change', () => {
      for (let end; (end = this.#wire.stdout.indexOf('\n', read)) >= 0; read = end + 1) {
        const [address, value] = this.#wire.stdout.slice(read, end).split(' ');
        this.memory[parseInt(address, 16)] = parseInt(value, 16);
        this.emit('change');
      }
    });
    await this.#preset([]);
    await guest.run(drivers.map((driver) => `insmod ${join(testCache, 'fans', driver)}.ko`).join('\n'));
    for (const [name, { driver }] of Object.entries(chips))
      this.#devices[name] = (await guest.run(`cd /sys/bus/${driver}; ls -d */driver`)).split('/')[0];
  }

  /** Changes registers behind the drivers' backs. When it returns, the copy holds all that has happened so far. */
  async write(changes = []) {
    const mark = ++this.#marks & 0xff;
    this.#wire.write([...changes, [MARK, mark]].map(([at, value]) => `${hex(at, 4)} ${hex(value, 2)}\n`).join(''));
    // Another caller's later mark will do as well.
    await this.#until(() => ((this.memory[MARK] - mark) & 0xff) < 0x80);
  }

  async snapshot() {
    await this.write();
    return this.memory.slice();
  }

  /** `verb` is `bind` or `unbind`. */
  tellDrivers(verb, names = Object.keys(chips)) {
    const tell = (name) => `echo ${this.#devices[name]} > /sys/bus/${chips[name].driver}/${verb}`;
    return this.#guest.run(names.map(tell).join('\n'));
  }

  /** As after a power cut: the firmware's registers with `changes`, and drivers that remember nothing. */
  async restart(changes = []) {
    await this.tellDrivers('unbind');
    await this.#preset(changes);
    await this.tellDrivers('bind');
    await this.write(Object.values(fans).flatMap((fan) => fan.afterProbing ?? []));
    await this.#until(() => fans['pwmfan/pwm1'].output(this.memory).duty === governorWants(this.memory));
    this.found = await this.snapshot();
  }

  async #preset(changes) {
    const image = new Uint8Array(MARK);
    const presets = [...Object.values(chips), ...Object.values(fans)].flatMap(({ preset = [] }) => preset);
    for (const [at, value] of [...presets, [CPU_CELSIUS, 40], ...changes]) image[at] = value;
    const now = await this.snapshot();
    await this.write([...image.entries()].filter(([at, value]) => now[at] !== value));
  }

  async #until(holds) {
    while (!holds()) await once(this, 'change');
  }
}

export function useBoard(guest) {
  const board = new Board();
  beforeAll(() => board.plugIn(guest));
  return board;
}
