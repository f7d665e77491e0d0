import { keyOf, type Channel } from '../../model/channel.js';
import { outputPower } from '../usb.js';
import type { MsiLayout } from './models.js';

export const msiRegisters = {
  revision: 0x12,
  serial: 0x13,
  mainsVoltage: 0x20,
  fanMode: 0x41,
  fanDuty: 0x42,
  pinProtection: 0xc0,
  connectorStatus: 0xc1,
  uptime: 0xd0,
  totalUptime: 0xd1,
  readings: 0xe0,
  alarms: 0xe1,
} as const;

const diagnostic = { visibility: 'diagnostic' } as const;
const hidden = { visibility: 'hidden' } as const;

function railOf(name: string, label: string, nominalVolts: number) {
  const channel = (kind: Channel['kind']): Channel => ({ kind, name, label: `${label} ${kind}`, ...diagnostic });
  const power: Channel = { ...channel('power'), side: 'output' };
  return { nominalVolts, voltage: channel('voltage'), current: channel('current'), power };
}

export const msiRails = [railOf('12v', '12 V', 12), railOf('5v', '5 V', 5), railOf('3v3', '3.3 V', 3.3)];

/** A P model also measures five branches of its 12 V rail. */
const branches = [1, 2, 3, 4, 5].flatMap((number): Channel[] => {
  const { voltage, current } = railOf(`12v${number}`, `12V${number}`, 12);
  return [{ ...voltage, ...hidden }, current];
});

/** The pins of each of a TS model's two 12V-2x6 connectors. */
export const connectorPins = [1, 2].map((connector) =>
  [1, 2, 3, 4, 5, 6].map((pin): Channel => ({
    kind: 'current',
    name: `connector${connector}_pin${pin}`,
    label: `Connector ${connector} pin ${pin} current`,
    ...diagnostic,
  })),
);

export const msiChannels = {
  efficiency: { kind: 'text', name: 'efficiency', label: 'Efficiency', unit: '%' },
  temperature: { kind: 'temperature', name: 'internal', label: 'Internal temperature' },
  fan: { kind: 'fan', name: 'fan1', label: 'Fan speed', mayStandStill: true },
  fanDuty: { kind: 'duty', name: 'pwm1', label: 'Fan duty', of: 'fan/fan1', ...diagnostic },
  fanMode: { kind: 'text', name: 'fan_mode', label: 'Fan mode', of: 'fan/fan1', ...hidden },
  mainsVoltage: { kind: 'voltage', name: 'ac_input', label: 'AC input voltage' },
  uptime: { kind: 'duration', name: 'uptime', label: 'Uptime', ...hidden },
  totalUptime: { kind: 'duration', name: 'total_uptime', label: 'Total uptime', ...hidden },
} as const satisfies Record<string, Channel>;

const pairs = msiRails.flatMap(({ voltage, current }) => [voltage, current]);
const currents = msiRails.map(({ current }) => current);
const totals = [outputPower, msiChannels.efficiency, msiChannels.temperature, msiChannels.fan];

/** The channel of each word in the register `readings`. */
export const readingWords: Record<MsiLayout, readonly Channel[]> = {
  P: [...branches, ...pairs, ...totals],
  T: [...pairs, ...totals],
  TS: [...currents, ...connectorPins.flat(), ...totals, ...msiRails.map(({ voltage }) => voltage)],
};

const overCurrent = (current: Channel): Channel => ({
  kind: 'alarm',
  name: `${current.name}_over_current`,
  label: `${current.label} too high`,
  of: keyOf(current),
  ...hidden,
});

/** The channel of each byte in a TS model's register `alarms`. The other models have another order. */
export const alarmBytes: readonly Channel[] = [
  ...[...currents, ...connectorPins.flat()].map(overCurrent),
  { kind: 'alarm', name: 'over_power', label: 'Output power too high', ...diagnostic },
  { kind: 'alarm', name: 'over_temperature', label: 'Temperature too high', overheat: true, ...diagnostic },
  { kind: 'alarm', name: 'fan1', label: 'Fan failure', of: 'fan/fan1', ...diagnostic },
];

/** How a TS model itself judges each connector. `at` is the status byte's place in the register `connectorStatus`. */
export const connectorStatuses = [1, 2].map((number) => {
  const [name, label] = [`connector${number}`, `Connector ${number}`];
  const text: Channel = { kind: 'text', name, label: `${label} status`, of: `alarm/${name}`, ...hidden };
  const alarm: Channel = { kind: 'alarm', name, label: `${label} fault`, explainedBy: keyOf(text), ...diagnostic };
  return { at: 21 * (number - 1), label, alarm, text };
});
