import type { NumberFormat } from '../../../codecs/number-format.js';
import type { Description } from '../../../model/description.js';
import type { SessionContext } from '../../driver.js';
import type { Model, Sensor } from '../device/model.js';
import type { SetupRegister } from '../device/setup-watch.js';
import type { MakerBit, PageAlarms } from '../features/alarms.js';
import type { FanDialect } from '../features/fans.js';
import type { NumberClass, Options } from '../options/options.js';
import type { AllowedWrite } from '../standard/allowed-writes.js';
import type { Quantity } from '../standard/quantities.js';
import type { StatusRegister } from '../standard/status.js';
import type { Bus } from '../wire/bus.js';

export interface PagePlan {
  page: number;
  /** What it measures. Without this, the standard readings are probed for. */
  readings?: readonly Quantity[];
  /** Its status registers beside STATUS_WORD. Without this, the standard ones are probed for. */
  status?: readonly StatusRegister[];
}

export type Identity = Pick<Description, 'manufacturer' | 'model' | 'serial' | 'firmware' | 'details'>;

/** What the core has made of a chip, for its own table to add to. */
export interface Parts {
  model: Model;
  sensors: readonly Sensor[];
  alarms: ReadonlyMap<number, PageAlarms>;
}

/** What one particular chip turned out to be. */
export interface Survey {
  /** Without these, the pages are probed for. */
  pages?: readonly PagePlan[];
  formats?: Partial<Record<NumberClass, NumberFormat>>;
  /** Without this, the standard MFR_ texts are read. */
  identity?: Identity;
  setup?: readonly SetupRegister[];
  /** Adds what the standard has no place for. */
  extend?: (parts: Parts) => void | Promise<void>;
}

/** What a survey works with. */
export interface Kit {
  bus: Bus;
  options: Options;
  context: SessionContext;
}

/** How a part differs from a standard PMBus device. */
export interface Chip {
  manufacturer?: string;
  /** A probe trusts the read alone. */
  skipStatusCheck?: boolean;
  /** CAPABILITY is junk or absent, so there is no PEC. */
  noCapability?: boolean;
  /** WRITE_PROTECT is junk. */
  noWriteProtect?: boolean;
  /** Its numbers are DIRECT, and it answers COEFFICIENTS. */
  useCoefficients?: boolean;
  /** What a VOUT_MODE of VID means. */
  vid?: NumberFormat;
  /** The least milliseconds after any transaction, after a write, and after a page change. */
  gap?: number;
  writeGap?: number;
  pageGap?: number;
  /** The maker's own commands that may be written. */
  writes?: readonly AllowedWrite[];
  /** Default: the standard's. Null where fans cannot be commanded. */
  fans?: FanDialect | null;
  /** Its outputs cannot be switched with OPERATION. */
  noOperation?: boolean;
  /** Its outputs go off in a configured order, which a plain "off" would skip. */
  sequencedOff?: boolean;
  /** Readings, limits and ratings that it answers with meaningless data. */
  lacks?: readonly number[];
  /** The only limits and ratings that it has. */
  limits?: readonly number[];
  /** By code, what a rating's word stands for where that is not the standard's. Undefined leaves it to the format. */
  ratings?: Partial<Record<number, (word: number) => number | null | undefined>>;
  /** Faults that it reports in STATUS_MFR_SPECIFIC in place of the standard's registers. */
  makerBits?: readonly MakerBit[];
  /** Checks that the chip is this part before anything is written to it, and finds its layout. Clears nothing. */
  survey?(kit: Kit): Survey | Promise<Survey>;
}

export function wrongChip(expected: string, found: string): Error {
  return new Error(`this is no ${expected}: ${found}; check "chip", "bus" and "address"`);
}

/** A block as text. Makers also fill these with zeros, ones or binary, which is no text. */
export function blockText(block: Buffer | null): string | undefined {
  const text = block?.toString('latin1').replace(/[\0\xff ]+$/, '');
  return text && /^[ -~]+$/.test(text) ? text.trim() : undefined;
}
