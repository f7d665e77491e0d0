import type { Channel } from '../../model/channel.js';

/**
 * The line from the sum of a Pi 5's rails to a meter at its input, as jfikar fitted it for RPi5-power.
 * It stands for the conversion losses.
 */
export const inputCorrection = { factor: 1.1451, watts: 0.5879 };

/** It has no `side`, so that the label of its kWh total says "estimated" too. */
export const estimatedInput: Channel = {
  kind: 'power',
  name: 'input',
  label: 'Estimated input power',
  total: true,
  measures: 'board',
};
export const railsPower: Channel = { kind: 'power', name: 'rails', label: 'Measured rail power' };
export const inputVoltage: Channel = { kind: 'voltage', name: 'input', label: 'Input voltage' };
export const clockBattery: Channel = {
  kind: 'voltage',
  name: 'clock_battery',
  label: 'Clock battery voltage',
  visibility: 'hidden',
};

export interface PmicRail extends Channel {
  /** What the firmware calls it. */
  rail: string;
}

const minorRail = (rail: string, name: string, words: string): PmicRail => ({
  rail,
  kind: 'power',
  name,
  label: `${words} power`,
  visibility: 'hidden',
  decimals: 3,
});

/** The rails of which the power chip measures both volts and amps. */
export const pmicRails: readonly PmicRail[] = [
  { rail: 'VDD_CORE', kind: 'power', name: 'core', label: 'Core power' },
  minorRail('3V7_WL_SW', 'wireless', 'Wireless'),
  minorRail('3V3_SYS', '3v3', '3.3 V'),
  minorRail('1V8_SYS', '1v8', '1.8 V'),
  minorRail('1V1_SYS', '1v1', '1.1 V'),
  minorRail('0V8_SW', '0v8', '0.8 V'),
  minorRail('0V8_AON', '0v8_always_on', '0.8 V always-on'),
  minorRail('DDR_VDD2', 'memory', 'Memory'),
  minorRail('DDR_VDDQ', 'memory_io', 'Memory I/O'),
  minorRail('3V3_DAC', 'dac', 'DAC'),
  minorRail('3V3_ADC', 'adc', 'ADC'),
  minorRail('HDMI', 'hdmi', 'HDMI'),
];

export const pmicChannels: readonly Channel[] = [estimatedInput, railsPower, inputVoltage, ...pmicRails, clockBattery];

const conditions = [
  { bit: 2, name: 'throttled', label: 'Throttled', now: 'primary', past: 'diagnostic' },
  { bit: 0, name: 'under_voltage', label: 'Under-voltage', now: 'hidden', past: 'diagnostic' },
  { bit: 1, name: 'frequency_capped', label: 'Frequency capped', now: 'hidden', past: 'hidden' },
  { bit: 3, name: 'soft_temperature_limit', label: 'Soft temperature limit', now: 'hidden', past: 'hidden' },
] as const;

/**
 * The bits of `get_throttled`. None is an alarm: a weak supply throttles a cool Pi, the upper bits last until a reboot,
 * and the hwmon chip `rpi_volt` already reports under-voltage, including dips between two polls.
 */
export const throttleFlags = conditions.flatMap(({ bit, name, label, now, past }): (Channel & { bit: number })[] => [
  { bit, kind: 'flag', name, label, visibility: now },
  { bit: bit + 16, kind: 'flag', name: `${name}_since_boot`, label: `${label} since boot`, visibility: past },
]);
