import { keyOf, type Channel, type Value } from '../../../model/channel.js';
import { connectorChannels, ConnectorMonitor } from '../../../model/connector.js';
import type { ConnectorFiles } from '../families/family.js';
import { decodeRaw } from '../sensors/sensor.js';
import { sensorTypes } from '../sensors/types.js';
import { decodeFlag, type ChipLayout } from './chip-layout.js';

const inputFiles = (prefix: string, first: number): string[] =>
  Array.from({ length: 6 }, (_, pin) => `${prefix}${first + pin}_input`);

function describeTotalPower(layout: ChipLayout, currents: readonly string[], voltages: readonly string[]): void {
  const channel: Channel = { kind: 'power', name: 'total', label: 'Power', total: true };
  const decode = (raws: readonly number[]): Value[] => {
    const amps = (pin: number): number => decodeRaw(sensorTypes.curr, [], raws[pin] ?? NaN) ?? NaN;
    const volts = (pin: number): number => decodeRaw(sensorTypes.in, [], raws[currents.length + pin] ?? NaN) ?? NaN;
    const watts = currents.reduce((sum, _, pin) => sum + amps(pin) * volts(pin), 0);
    return [Number.isNaN(watts) ? null : watts];
  };
  layout.addComputed([channel], [...currents, ...voltages], decode);
}

function describeFaults(
  layout: ChipLayout,
  { present, past, bitsFile, bits }: Required<ConnectorFiles>['faults'],
): void {
  const file = `${present}_alarm`;
  const fault: Channel = { kind: 'alarm', name: present, label: 'Connector fault' };
  layout.addChannel(fault, { file, decode: decodeFlag });
  layout.addChannel(
    { kind: 'alarm', name: past, label: 'Past connector fault', ignored: true, visibility: 'diagnostic' },
    { file: `${past}_alarm`, decode: decodeFlag },
  );
  // The file of bits keeps its last value when the monitor falls silent, and the alarm's file does not.
  const decode = (raw: number, mask: number): Value => {
    if (decodeFlag(raw) === null) return null;
    return raw === 0 ? 'OK' : bits.filter((_, bit) => mask & (1 << bit)).join(', ') || 'Unknown fault';
  };
  layout.addChannel(
    { kind: 'text', name: 'fault', label: 'Connector fault cause', of: keyOf(fault), visibility: 'diagnostic' },
    { file, companion: bitsFile, decode },
  );
}

/** Adds what follows from the six pins of a graphics card's power connector, and the monitor's own faults. */
export function describeConnector(layout: ChipLayout, { firstCurrent, firstVoltage, faults }: ConnectorFiles): void {
  const currents = inputFiles('curr', firstCurrent);
  const monitor = new ConnectorMonitor();
  layout.addComputed(connectorChannels, currents, (raws) => {
    const values = monitor.take([raws.map((raw) => decodeRaw(sensorTypes.curr, [], raw))], performance.now());
    return connectorChannels.map(({ name }) => values[name]);
  });
  if (firstVoltage !== undefined) describeTotalPower(layout, currents, inputFiles('in', firstVoltage));
  if (faults) describeFaults(layout, faults);
}
