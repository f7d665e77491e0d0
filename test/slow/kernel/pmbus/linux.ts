import { join } from 'node:path';
import { testCache } from '../../../support/program.js';

export const modules = join(testCache, 'pmbus/modules');

/** For each hwmon type: its kind, and how many of its units make one of ours. */
const types = {
  in: ['voltage', 1000],
  curr: ['current', 1000],
  power: ['power', 1_000_000],
  temp: ['temperature', 1000],
  fan: ['fan', 1],
};

export async function busNumber(guest, adapterName) {
  return Number(/i2c-(\d+)/.exec(await guest.run(`grep -l '^${adapterName}' /sys/bus/i2c/devices/i2c-*/name`))[1]);
}

/** Binds Linux's own driver to a chip. */
export async function bind(guest, bus, name, address) {
  const adapter = `/sys/bus/i2c/devices/i2c-${bus}`;
  const folder = `${adapter}/${bus}-${address.toString(16).padStart(4, '0')}/hwmon/hwmon*`;
  await guest.run(`echo ${name} ${address} > ${adapter}/new_device; ls ${folder}/name || { dmesg | tail -5; false; }`);
  return {
    unbind: () => guest.run(`echo ${address} > ${adapter}/delete_device`),
    write: (file, value) => guest.run(`cd ${folder}; echo ${value} > ${file}`),
    /** Its files that can be read, by name. */
    async files() {
      const lines = await guest.run(`cd ${folder}; grep -s '' [a-z]*[0-9]* || true`);
      return Object.fromEntries(Array.from(lines.matchAll(/^(\w+):(.*)$/gm), ([, file, text]) => [file, text]));
    },
  };
}

/** Linux's readings and limits under the keys that the bridge is to give them, in its units. */
export function asChannels(files) {
  const channels = {};
  for (const [file, text] of Object.entries(files)) {
    const [, type, number, item] = /^(in|curr|power|temp|fan)(\d+)_(input|l?crit|min|max|cap)$/.exec(file) ?? [];
    if (!type) continue;
    const [kind, perUnit] = types[type];
    const name = files[`${type}${number}_label`] ?? `${type}${number}`;
    channels[item === 'input' ? `${kind}/${name}` : `setting/${name}_${item}`] = Number(text) / perUnit;
  }
  return channels;
}

/** The keys on which the two differ by more than one last digit, each with both values. Linux cuts off; we round. */
export function disagreements(ours, linux, keys) {
  const differs = (key) => typeof ours[key] !== 'number' || !(Math.abs(ours[key] - linux[key]) <= 0.0010001);
  return Object.fromEntries(keys.filter(differs).map((key) => [key, { ours: ours[key], linux: linux[key] }]));
}
