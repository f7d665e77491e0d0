import { keyOf, type Channel, type Visibility } from '../../../model/channel.js';
import { hexCode } from '../../../transport/i2c/backend.js';
import type { ChipModel, PmbusSensor } from '../device/model.js';
import type { Limit } from '../standard/quantities.js';
import {
  busErrors,
  latchedFaults,
  latchedMask,
  statusRegisters,
  type PageStatus,
  type StatusRegister,
} from '../standard/status.js';
import { bits, StatusCode } from '../wire/commands.js';
import { isLow, isUnsetHighLimit, limitLabels } from './limits.js';

/** The standard status bits that belong to no limit. `stem` names the reading that a bit is about. */
const otherBits: readonly (readonly [code: number, bit: number, name: string, label: string, stem?: string])[] = [
  [StatusCode.vout, 3, 'setpoint', 'set out of range', 'vout'],
  [StatusCode.vout, 2, 'slow_on', 'turned on too slowly', 'vout'],
  [StatusCode.vout, 1, 'slow_off', 'turned off too slowly', 'vout'],
  [StatusCode.vout, 0, 'tracking', 'tracking error', 'vout'],
  [StatusCode.iout, 6, 'low_voltage', 'too high at low voltage', 'iout'],
  [StatusCode.iout, 3, 'share', 'sharing fault', 'iout'],
  [StatusCode.other, 5, 'fuse_a', 'Input A fuse'],
  [StatusCode.other, 4, 'fuse_b', 'Input B fuse'],
  [StatusCode.other, 3, 'oring_a', 'Input A OR-ing fault'],
  [StatusCode.other, 2, 'oring_b', 'Input B OR-ing fault'],
  [StatusCode.other, 1, 'oring_output', 'Output OR-ing fault'],
  [StatusCode.fans12, 1, 'airflow_fault', 'Airflow fault'],
  [StatusCode.fans12, 0, 'airflow_warning', 'Airflow warning'],
];

/** Status bits that are not faults: "fan speed overridden", "first to assert SMBALERT#" and "busy". */
const nonFaultBits = new Map<number, bigint>([
  [StatusCode.fans12, bits(3, 2)],
  [StatusCode.fans34, bits(3, 2)],
  [StatusCode.other, bits(0)],
  [StatusCode.word, bits(7)],
]);

/** A bit of STATUS_MFR_SPECIFIC that a chip sets in place of a standard status bit. */
export interface MfrStatusBit {
  bit: number;
  standsFor: [code: number, bit: number];
}

/** Turns one page's status bits into alarms. A bit with no alarm of its own raises `other_fault`, so none is missed. */
export class PageAlarms {
  readonly #covered = new Map(nonFaultBits);

  constructor(
    private readonly model: ChipModel,
    private readonly page: number,
    private readonly registers: readonly StatusRegister[],
    private readonly mfrBits: readonly MfrStatusBit[] = [],
  ) {
    // A summary bit in STATUS_WORD needs no alarm where its detail register exists.
    for (const { summaryBits } of registers) this.#cover(StatusCode.word, summaryBits);
  }

  /** Adds an alarm or flag that is on while a bit of `mask` is set and `condition` holds. Returns the added channel. */
  add(channel: Channel, code: number, mask: bigint, condition: () => boolean | null = () => true): Channel {
    this.#cover(code, mask);
    const equivalents = this.mfrBits.filter(
      ({ standsFor: [standardCode, number] }) => standardCode === code && mask & bits(number),
    );
    const mfrMask = bits(...equivalents.map(({ bit }) => bit));
    this.#cover(StatusCode.mfr, mfrMask);
    const added: Channel = { visibility: 'hidden', ...channel };
    this.model.addStatusChannel(this.page, added, (status) => {
      const value = status.get(code) ?? null;
      if ((status.get(StatusCode.mfr) ?? 0n) & mfrMask) return condition();
      return value === null ? null : (value & mask) !== 0n && condition();
    });
    return added;
  }

  /** Describes a channel that belongs to the whole page. On a chip with several pages, it gets the page's number. */
  pageChannel(kind: Channel['kind'], name: string, label: string, visibility: Visibility = 'hidden'): Channel {
    const number = this.model.hasSeveralPages ? this.page + 1 : undefined;
    return { kind, name: `${name}${number ?? ''}`, label: number ? `${label} ${number}` : label, visibility };
  }

  addSensors(sensors: readonly PmbusSensor[]): void {
    const temperatures = sensors.filter(({ channel }) => channel.kind === 'temperature');
    for (const sensor of sensors) {
      if (sensor.quantity.fan) this.#addFan(sensor, sensor.quantity.fan.shift ? 1 : 0);
      else this.#addLimits(sensor, temperatures.length > 1 && temperatures.includes(sensor));
    }
    if (temperatures.length > 1) this.#addSharedTemperature(temperatures);

    for (const [code, bit, name, label, stem] of otherBits) {
      const sensor = sensors.find(({ quantity }) => quantity.stem === stem);
      if (!this.#canLatch(code, bits(bit)) || (stem && !sensor)) continue;
      this.add(sensor ? alarmOf(sensor, name, label) : this.pageChannel('alarm', name, label), code, bits(bit));
    }
    if (sensors.some(({ quantity }) => quantity.stem === 'vout' || quantity.stem === 'pout')) this.#addOutputState();
  }

  /** Call this last. If faults are never cleared, a communication error is `None`: a probe may have caused it. */
  addCatchAll(mayClear: boolean): void {
    const { model, page, registers } = this;
    const cml = registers.some(({ code }) => code === StatusCode.cml);
    const communication = { ...this.pageChannel('alarm', 'communication', 'Communication error'), ignored: true };
    if (cml) this.add(communication, StatusCode.cml, busErrors, () => mayClear || null);
    else if (latchedMask(StatusCode.word, registers) & bits(1))
      this.add(communication, StatusCode.word, bits(1), () => mayClear || null);

    model.addStatusChannel(page, this.pageChannel('alarm', 'other_fault', 'Other fault'), (status) => {
      const isUncovered = ([code, value]: [number, bigint]): boolean =>
        (value & ~(this.#covered.get(code) ?? 0n)) !== 0n;
      return [...latchedFaults(status, registers)].some(isUncovered) || this.#hasUnreadFault(status);
    });
    model.addStatusChannel(page, this.pageChannel('text', 'status', 'Status word'), (status) =>
      hexCode(status.get(StatusCode.word) ?? 0n, model.bus.hasStatusWord ? 4 : 2),
    );
  }

  /** Whether STATUS_WORD reports a fault whose detail register could not be read. */
  #hasUnreadFault(status: PageStatus): boolean {
    const word = (status.get(StatusCode.word) ?? 0n) & latchedMask(StatusCode.word, this.registers) & ~bits(1);
    return this.registers.some(({ code, summaryBits }) => status.get(code) === null && (word & summaryBits) !== 0n);
  }

  #cover(code: number, mask: bigint): void {
    this.#covered.set(code, (this.#covered.get(code) ?? 0n) | mask);
  }

  #canLatch(code: number | undefined, mask: bigint): code is number {
    return this.registers.some((register) => register.code === code && register.latched & mask);
  }

  #addFan(sensor: PmbusSensor, first: 0 | 1): void {
    const code = sensor.quantity.status;
    if (!this.#canLatch(code, bits(7))) return;
    this.add({ ...alarmOf(sensor, 'fault', 'fault'), visibility: 'diagnostic' }, code, bits(6 + first));
    this.add(alarmOf(sensor, 'alarm', 'warning'), code, bits(4 + first));
  }

  #addLimits(sensor: PmbusSensor, shared: boolean): void {
    const { quantity, channel, limits } = sensor;
    const { status: code, fallback } = quantity;
    let hasLimit = false;
    for (const limit of quantity.limits ?? []) {
      const exists = limits.has(limit);
      if (!this.#canLatch(code, limit.mask) || (shared && !exists)) continue;
      hasLimit ||= exists;
      const condition = shared ? () => this.#isBeyond(channel, limit) : undefined;
      sensor.alarms.push([limit, this.add(limitAlarm(sensor, limit), code, limit.mask, condition)]);
    }
    if (hasLimit || !fallback || code === undefined) return;
    const general = alarmOf(sensor, 'alarm', 'alarm');
    if (latchedMask(fallback.code, this.registers) & fallback.mask) this.add(general, fallback.code, fallback.mask);
    else if (fallback.code === StatusCode.input) this.#addInputAlarmFromWord(general);
  }

  /** Without STATUS_INPUT, STATUS_WORD does not say which input has a fault, so the alarm is either off or `None`. */
  #addInputAlarmFromWord(alarm: Channel): void {
    const { model, page, registers } = this;
    const { summaryBits } = statusRegisters.input;
    if (!model.bus.hasStatusWord || !(latchedMask(StatusCode.word, registers) & summaryBits)) return;
    model.addStatusChannel(page, { ...alarm, visibility: 'hidden' }, (status) =>
      (status.get(StatusCode.word) ?? 0n) & summaryBits ? null : false,
    );
  }

  #isBeyond(channel: Channel, limit: Limit): boolean | null {
    const [value, bound] = [this.model.values.get(keyOf(channel)), channel.limits?.[limit.name]];
    if (typeof value !== 'number' || bound === undefined) return null;
    return isLow(limit) ? value <= bound : value >= bound;
  }

  /** Adds "any temperature" alarms. The shared bits do not say which sensor tripped, and it may have cooled since. */
  #addSharedTemperature(sensors: readonly PmbusSensor[]): void {
    const wanted = sensors.find(({ channel }) => this.model.context.wants(channel)) ?? sensors[0];
    if (!wanted) return;
    const { name, label } = this.pageChannel('temperature', 'any', 'Any temperature');
    const { status: code, limits = [] } = wanted.quantity;
    for (const limit of limits) {
      if (!this.#canLatch(code, limit.mask)) continue;
      const names = { name: `temperature_${name}_${limit.name}`, label: `${label} ${limitLabels[limit.name]}` };
      wanted.alarms.push([limit, this.add({ ...limitAlarm(wanted, limit), ...names }, code, limit.mask)]);
    }
  }

  #addOutputState(): void {
    const { model, page } = this;
    const isClear = (number: number) => (status: PageStatus) => !((status.get(StatusCode.word) ?? 0n) & bits(number));
    const visibility = model.hasSeveralPages ? 'hidden' : 'diagnostic';
    model.addStatusChannel(page, this.pageChannel('flag', 'output_on', 'Output on', visibility), isClear(6));
    if (!model.bus.hasStatusWord) return;
    model.addStatusChannel(page, this.pageChannel('flag', 'power_good', 'Power good', visibility), isClear(11));
  }
}

function alarmOf({ channel }: PmbusSensor, name: string, label: string): Channel {
  return {
    kind: 'alarm',
    name: `${channel.kind}_${channel.name}_${name}`,
    label: `${channel.label} ${label}`,
    of: keyOf(channel),
  };
}

function limitAlarm(sensor: PmbusSensor, limit: Limit): Channel {
  return {
    ...alarmOf(sensor, limit.name, limit.name === 'cap' ? 'is being capped' : limitLabels[limit.name]),
    ignored: isUnsetHighLimit(sensor, limit),
    overheat: sensor.channel.kind === 'temperature' && limit.name === 'crit',
  };
}
