import type { Channel } from '../../model/channel.js';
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
  /** Raw readings that stand for "nothing is connected". */
  unconnected?: Placeholders;
  /** Names and labels by stem, in place of the chip's own. */
  names?: Readonly<Record<string, readonly [name: string, label: string]>>;
  /** The stem of its total power. */
  total?: { stem: string; side?: Channel['side'] };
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
  /** Its read-only fan files are shown as settings, and this is why they cannot be written. */
  readOnly?: string;
}

const unconnected: Placeholders = { temp: [-55_000, -1000, 0] };
const superIo: Profile = { title: 'Mainboard', unconnected, fans: { fullIsManual: true } };
const gpu: Profile = { title: 'GPU', sleeps: true };

const corsair: Profile = {
  title: 'Corsair PSU',
  manufacturer: 'Corsair',
  names: {
    in0: ['ac_input', 'AC input voltage'],
    in1: ['12v', '12 V voltage'],
    in2: ['5v', '5 V voltage'],
    in3: ['3v3', '3.3 V voltage'],
    curr1: ['ac_input', 'AC input current'],
    curr2: ['12v', '12 V current'],
    curr3: ['5v', '5 V current'],
    curr4: ['3v3', '3.3 V current'],
    power1: ['output', 'Output power'],
    power2: ['12v', '12 V power'],
    power3: ['5v', '5 V power'],
    power4: ['3v3', '3.3 V power'],
    temp1: ['vrm', 'VRM temperature'],
    temp2: ['case', 'Case temperature'],
    fan1: ['fan1', 'Fan speed'],
  },
  total: { stem: 'power1', side: 'output' },
  fans: { readOnly: 'the kernel\'s driver cannot set the fan; list the supply with "driver: corsair"' },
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
    { ...gpu, manufacturer: 'AMD', serialFiles: ['unique_id'], total: { stem: 'power1' }, fans: { automatic: 2 } },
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
      total: { stem: 'power1', side: 'input' },
    },
  ],
  [/^(BAT\w*|CMB\d)$/, { title: 'Battery', serialFiles: ['serial_number'] }],
  // Sensors on one bus take turns, at about a second each.
  [/^w1_slave_temp$/, { title: '1-Wire sensor', timeoutMs: 30_000 }],
  [/^pwm_?fan$/, { title: 'Fan', fans: { noModes: true } }],
  [/^dell_smm$/, { title: 'Mainboard', fans: { automatic: 2, leastDuty: 50 } }],
  [/^thinkpad$/, { title: 'Mainboard', fans: { automatic: 2, leastDuty: 26 } }],
  [/^max31785[ab]?$/, { fans: { rpm: 2, automatic: 3, readsUpTo: 100, watchdog: true } }],
  [/^corsairpsu$/, corsair],
  [/^ibmpowernv$/, { title: 'POWER host', manufacturer: 'IBM', unconnected: { temp: [0] } }],
  [/^(p[89]_)?occ$/, { title: 'On-Chip Controller', manufacturer: 'IBM', occ: true }],
];

const standard: Profile = {};

export function profileOf(chipName: string): Profile {
  return profiles.find(([pattern]) => pattern.test(chipName))?.[1] ?? standard;
}

/** The labels that Linux gives a PMBus chip's channels. Such chips go by too many names to list. */
export const pmbusLabel = /^(vin|vcap|vmon|iin|pin|(vout|iout|pout|iin|pin)\d+(\.\d+)?)$/;

/** A PMBus register that answers `ffff`, as each type shows it. */
export const pmbusPlaceholders: Placeholders = { temp: [-500], in: [-500, 255_996], curr: [-500], power: [-500_000] };
