// The meaning of the low bits is from IBM's phosphor-power, and the way to clear the log from Arista's SONiC code.
import { keyOf, type Channel } from '../../../model/channel.js';
import { hexCode, I2cError } from '../../../transport/i2c/backend.js';
import { orNull } from '../../../transport/i2c/link.js';
import { hexBytes } from '../../../util/text.js';
import type { ChipModel } from '../device/model.js';
import type { AllowedWrite } from '../standard/allowed-writes.js';
import type { StatusRegister } from '../standard/status.js';
import { bits, StatusCode } from '../wire/commands.js';
import { readIfPresent } from '../wire/verified-reads.js';
import type { ModelParts } from './profile.js';

const [mfrStatus, loggedFaults] = [0xf3, 0xea];

/** MFR_STATUS, from bit 0. A `fault` is cleared once published. A `state` is an alarm that clearing does not end. */
const namedBits: readonly (readonly [name: string, label: string, category: 'fault' | 'state' | 'flag'])[] = [
  ['slaved_rail', 'Slaved rail fault', 'fault'],
  ['sequence_on_timeout', 'Sequence-on timeout', 'fault'],
  ['sequence_off_timeout', 'Sequence-off timeout', 'fault'],
  ['default_configuration', 'Built-in defaults in use', 'state'],
  ['package_mismatch', 'Package id mismatch', 'state'],
  ['resequence_error', 'Resequence error', 'fault'],
  ['log_full', 'Fault log full', 'flag'],
  ['invalid_logs', 'Invalid logs', 'state'],
  ['watchdog', 'Watchdog timeout', 'fault'],
  ['store_done', 'Store done', 'flag'],
  ['store_failed', 'Store failed', 'fault'],
  ['system_watchdog', 'System watchdog timeout', 'fault'],
  ['new_log_entry', 'New log entry', 'flag'],
];

/** The fault bits of the general-purpose inputs, from GPI 1. */
const inputBits = (inputs: number): number[] => Array.from({ length: inputs }, (_, index) => 16 + index);

export const logWrite: AllowedWrite = { code: loggedFaults, type: 'writeBlock', effect: 'change' };

export function mfrStatusRegister(inputs: number): StatusRegister {
  const edges = bits(...inputBits(inputs));
  return {
    name: 'MFR_STATUS',
    code: mfrStatus,
    summaryBits: bits(12),
    latched: edges | bits(...namedBits.flatMap(([, , category], bit) => (category === 'fault' ? bit : []))),
    edges,
    async read({ link }) {
      const block = await link.readBlock(mfrStatus);
      if (block.length < 2 || block.every((byte) => byte === 0xff)) throw new I2cError('count');
      return BigInt(`0x${block.toString('hex')}`);
    },
  };
}

export function addMfrStatus({ model, alarms }: ModelParts, inputs: number): void {
  const first = alarms.get(0);
  for (const [bit, [name, label, category]] of namedBits.entries()) {
    first?.add({ kind: category === 'flag' ? 'flag' : 'alarm', name, label }, mfrStatus, bits(bit));
  }
  for (const [index, bit] of inputBits(inputs).entries()) {
    first?.add({ kind: 'alarm', name: `gpi${index + 1}_fault`, label: `GPI ${index + 1} fault` }, mfrStatus, bits(bit));
  }
  const word: Channel = { kind: 'text', name: 'mfr_status', label: 'Sequencer status', visibility: 'diagnostic' };
  model.addStatusChannel(0, word, (status) => {
    const value = status.get(mfrStatus) ?? null;
    return value === null ? null : hexCode(value, inputs > 8 ? 12 : 8);
  });
}

/** Adds a text channel with STATUS_VOUT for each rail that has a voltage. */
export function addRailStatus({ model, sensors }: ModelParts): void {
  for (const { page, channel } of sensors.filter(({ quantity }) => quantity.status === StatusCode.vout)) {
    const names = { name: `status_${channel.name}`, label: `${channel.label} status`, of: keyOf(channel) };
    model.addStatusChannel(page, { kind: 'text', ...names, visibility: 'hidden' }, (status) => {
      const value = status.get(StatusCode.vout) ?? null;
      return value === null ? null : hexCode(value);
    });
  }
}

/** Adds the fault log that the chip keeps in flash. The log is evidence, so only the user's command clears it. */
export async function addLog(model: ChipModel): Promise<void> {
  const { bus, values, context } = model;
  const read = (): Promise<Buffer> => bus.link.readBlock(loggedFaults);
  const channels: Channel[] = [
    { kind: 'text', name: 'logged_faults', label: 'Logged faults', visibility: 'hidden' },
    { kind: 'flag', name: 'faults_logged', label: 'Faults in the log', visibility: 'diagnostic' },
  ];
  const setting = { name: 'clear_logged_faults', label: 'Clear the fault log', control: { type: 'button' } } as const;
  if (!channels.some((channel) => context.wants(channel)) && !model.wantsSetting(setting)) return;
  if (!(await readIfPresent(bus, read))) {
    const why = bus.link.supports('plain') ? '' : '; an SMBus-only adapter reads no more than 32 bytes';
    return context.warn(`its fault log cannot be read${why}`);
  }

  model.channels.push(...channels);
  model.addRead(0, 'status', read, (log) => {
    values.set('text/logged_faults', log && hexBytes(log));
    values.set('flag/faults_logged', log && log.some((byte) => byte !== 0));
  });
  model.controls.push({
    setting: { ...setting, guarded: true },
    page: 0,
    async write() {
      const before = await read();
      context.log.info(`the fault log held ${hexBytes(before)}`);
      await bus.link.writeBlock(loggedFaults, Array<number>(before.length).fill(0));
      // Erasing flash takes a time that TI does not state.
      for (let waited = 0; waited < 1000; waited += 100) {
        bus.link.pause(100);
        if ((await orNull(read()))?.every((byte) => byte === 0)) return true;
        context.stopping.throwIfAborted();
      }
      throw new Error('the log is not empty after clearing; a fault that lasts is logged again at once');
    },
  });
}
