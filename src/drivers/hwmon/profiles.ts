import { keyOf, type Channel } from '../../model/channel.js';
import type { Setting } from '../../model/setting.js';
import * as corsair from '../corsair/table.js';
import type { UsbProduct } from '../usb.js';
import type { TypeName } from './sensor-types.js';

export type Placeholders = Partial<Record<TypeName, readonly number[]>>;

/** What a chip's driver does differently from the hwmon standard. */
export interface Profile {
  /** What it is, for people. */
  title?: string;
  manufacturer?: string;
  /** Why it is read only when listed. */
  listedOnly?: string;
  timeoutMs?: number;
  /** Files of the parent device that may hold a serial number, best first, and the one with the model. */
  serialFiles?: readonly string[];
  modelFiles?: readonly string[];
  /** A read wakes it, or keeps it awake. */
  sleeps?: boolean;
  occ?: boolean;
  /** Its voltage files may be in microvolts. */
  doubtfulVolts?: boolean;
  /** Raw readings that stand for "nothing is connected". */
  unconnected?: Placeholders;
  /** What is known of a channel, by its stem, in place of what the chip says. */
  channels?: Readonly<Record<string, Partial<Pick<Channel, 'name' | 'label' | 'total' | 'side'>> | undefined>>;
  /** It is a USB HID device, and one of these. */
  usbProducts?: readonly UsbProduct[];
  fans?: FanProfile;
}

export interface FanProfile {
  /** `pwmN_enable` is something other than a mode, and is never touched. */
  noModes?: boolean;
  /** It has one mode for manual and full speed, and reports manual at full duty as 0. */
  fullIsManual?: boolean;
  /** The `pwmN_enable` for an rpm target. */
  rpm?: number;
  /** Its only automatic mode, which needs no set-up. */
  automatic?: number;
  /** The likeliest of several automatic modes, for a fan that was found in none. */
  usualAutomatic?: number;
  /** Percent. It has so few speeds that less would round down too far. */
  leastDuty?: number;
  /** What `pwmN` reads at full speed, if not the 255 that is written. */
  readsUpTo?: number;
  /** It goes to full speed unless it is told its speed again every few seconds. */
  watchdog?: boolean;
  /** Another driver can write its read-only fan files. They show as that one's settings, and commands are refused. */
  direct?: { settings: readonly Setting[]; refusal: string };
}

const unconnected: Placeholders = { temp: [-55_000, -1000, 0] };
const superIo: Profile = { title: 'Mainboard', unconnected, fans: { fullIsManual: true } };
const gpu: Profile = { title: 'GPU', sleeps: true };

/** Which of the kernel's channels is which of the direct driver's. */
const corsairKeys = {
  in0: 'voltage/ac_input',
  in1: 'voltage/12v',
  in2: 'voltage/5v',
  in3: 'voltage/3v3',
  curr2: 'current/12v',
  curr3: 'current/5v',
  curr4: 'current/3v3',
  power1: 'power/output',
  power2: 'power/12v',
  power3: 'power/5v',
  power4: 'power/3v3',
  temp1: 'temperature/vrm',
  temp2: 'temperature/case',
  fan1: 'fan/fan1',
};

const corsairPsu: Profile = {
  title: 'Corsair PSU',
  manufacturer: 'Corsair',
  usbProducts: corsair.products,
  channels: {
    ...Object.fromEntries(
      Object.entries(corsairKeys).map(([stem, key]) => [stem, corsair.sensors.find((each) => keyOf(each) === key)]),
    ),
    curr1: { name: 'ac_input', label: 'AC input current' },
  },
  fans: {
    direct: {
      settings: corsair.settings,
      refusal: 'the kernel\'s driver cannot set the fan; list the supply with "driver: corsair"',
    },
  },
};

/** By the chip's `name`. The first match counts. */
const profiles: readonly (readonly [RegExp, Profile])[] = [
  [/^(coretemp|k8temp|k10temp|zenpower|cpu_thermal)$/, { title: 'CPU' }],
  [/^nct6(1\d\d|7\d\d)$/, { ...superIo, fans: { ...superIo.fans, usualAutomatic: 5 } }],
  [/^(nct6\d{3}|it8\d{3}|w83[67]\w+|f71\w+|sch5\d{3})/, superIo],
  [/^acpitz$/, { title: 'ACPI thermal zones', unconnected }],
  [/^(jc42|spd5118)$/, { title: 'Memory' }],
  [
    /^amdgpu$/,
    {
      ...gpu,
      manufacturer: 'AMD',
      serialFiles: ['unique_id'],
      channels: { power1: { total: true } },
      fans: { automatic: 2 },
    },
  ],
  [/^(radeon|nouveau|i915|xe)$/, gpu],
  [/^nvme$/, { title: 'Drive', serialFiles: ['serial', 'nvme/*/serial'], modelFiles: ['model', 'nvme/*/model'] }],
  [
    /^drivetemp$/,
    {
      title: 'Disk',
      serialFiles: ['vpd_pg80', 'wwid'],
      modelFiles: ['model'],
      listedOnly:
        'each read can keep the disk from spinning down. To read it, list it with "driver: hwmon", ' +
        'this id as "chip", and an "interval" of more than twice its spin-down time',
    },
  ],
  [
    /^power_meter$/,
    {
      title: 'ACPI power meter',
      serialFiles: ['power1_serial_number'],
      modelFiles: ['power1_model_number'],
      channels: { power1: { total: true, side: 'input' } },
    },
  ],
  [/^(BAT\w*|CMB\d)$/, { title: 'Battery', serialFiles: ['serial_number'] }],
  // Sensors on one bus take turns, at about a second each.
  [/^w1_slave_temp$/, { title: '1-Wire sensor', timeoutMs: 30_000 }],
  [/^pwm_?fan$/, { title: 'Fan', fans: { noModes: true } }],
  [/^dell_smm$/, { title: 'Mainboard', fans: { automatic: 2, leastDuty: 50 } }],
  [/^thinkpad$/, { title: 'Mainboard', fans: { automatic: 2, leastDuty: 26 } }],
  [
    /^max31785[ab]?$/,
    {
      doubtfulVolts: true,
      unconnected: { temp: [0] },
      fans: { rpm: 2, usualAutomatic: 3, readsUpTo: 100, watchdog: true },
    },
  ],
  [/^corsairpsu$/, corsairPsu],
  [/^ibmpowernv$/, { title: 'POWER host', manufacturer: 'IBM', unconnected: { temp: [0] } }],
  [/^(p[89]_)?occ$/, { title: 'On-Chip Controller', manufacturer: 'IBM', occ: true }],
];

const standard: Profile = {};

export function profileOf(chipName: string): Profile {
  return profiles.find(([pattern]) => pattern.test(chipName))?.[1] ?? standard;
}

/** The labels that Linux gives a PMBus chip's channels, by type. Such chips go by too many names to list. */
export const pmbusLabels: Partial<Record<string, RegExp>> = {
  in: /^(vin\d*|vcap|vmon|vout\d+)$/,
  curr: /^(iin\d*|iout\d+)(\.\d+)?$/,
  power: /^(pin\d*|pout\d+)(\.\d+)?$/,
};

/** A PMBus register that answers `ffff`, as each type shows it. */
export const pmbusPlaceholders: Placeholders = { temp: [-500], in: [-500, 255_996], curr: [-500], power: [-500_000] };
