import type { NumberFormat } from '../../../codecs/number-format.js';
import type { Description } from '../../../model/description.js';
import type { SessionContext } from '../../driver.js';
import type { ChipModel, PmbusSensor } from '../device/model.js';
import type { SetupRegister } from '../device/setup-verifier.js';
import type { MfrStatusBit, PageAlarms } from '../features/alarms.js';
import type { FanCommandQuirks } from '../features/fans.js';
import type { NumberClass, Options } from '../options/options.js';
import type { AllowedWrite } from '../standard/allowed-writes.js';
import type { Quantity } from '../standard/quantities.js';
import type { StatusRegister } from '../standard/status.js';
import type { PagedBus } from '../wire/paged-bus.js';

export interface PagePlan {
  page: number;
  /** What it measures. Without this, the standard readings are probed for. */
  readings?: readonly Quantity[];
  /** Its status registers besides STATUS_WORD. Without this, the standard ones are probed for. */
  status?: readonly StatusRegister[];
}

export type ChipIdentity = Pick<Description, 'manufacturer' | 'model' | 'serial' | 'firmware' | 'details'>;

/** The model as built from the standard registers, for a profile's `extend` to add to. */
export interface ModelParts {
  model: ChipModel;
  sensors: readonly PmbusSensor[];
  alarms: ReadonlyMap<number, PageAlarms>;
}

/** What a profile's `identify` found out about one particular chip. */
export interface IdentifiedChip {
  /** Without these, the pages are probed for. */
  pages?: readonly PagePlan[];
  formats?: Partial<Record<NumberClass, NumberFormat>>;
  /** Without this, the standard MFR_ texts are read. */
  identity?: ChipIdentity;
  setup?: readonly SetupRegister[];
  /** Adds the channels and controls that are not part of the standard. */
  extend?: (parts: ModelParts) => void | Promise<void>;
}

/** The chip that is being detected: the way to reach it, its config, and the session's context. */
export interface DetectionTarget {
  bus: PagedBus;
  options: Options;
  context: SessionContext;
}

/** How a part differs from a standard PMBus device. */
export interface ChipProfile {
  manufacturer?: string;
  /** A register counts as present if it can be read, whatever the status then says. */
  skipStatusCheck?: boolean;
  /** CAPABILITY is meaningless or absent, so it is not read and PEC is not turned on automatically. */
  noCapability?: boolean;
  /** WRITE_PROTECT is meaningless, so it is not read. */
  noWriteProtect?: boolean;
  /** Its numbers are DIRECT, and it answers COEFFICIENTS. */
  useCoefficients?: boolean;
  /** The voltage table to use when VOUT_MODE says VID. */
  vid?: NumberFormat;
  /** The minimum pauses in milliseconds after any transaction, after a write, and after a page change. */
  gap?: number;
  writeGap?: number;
  pageGap?: number;
  /** The manufacturer-specific commands that may be written. */
  writes?: readonly AllowedWrite[];
  /** How its fan commands differ from the standard. Null if its fans cannot be commanded. */
  fans?: FanCommandQuirks | null;
  /** Its outputs cannot be switched with OPERATION. */
  noOperation?: boolean;
  /** Its outputs go off in a configured order, which a plain "off" would skip. */
  sequencedOff?: boolean;
  /** Readings, limits and ratings that it answers with meaningless data. */
  lacks?: readonly number[];
  /** The only limits and ratings that it has. */
  limits?: readonly number[];
  /** Decoders for non-standard ratings, by code. A decoder that returns undefined leaves the word to the format. */
  ratings?: Partial<Record<number, (word: number) => number | null | undefined>>;
  /** Faults that it reports in STATUS_MFR_SPECIFIC in place of the standard's registers. */
  mfrBits?: readonly MfrStatusBit[];
  /** Checks that the chip is this part before anything is written to it, and finds its layout. Clears nothing. */
  identify?(target: DetectionTarget): IdentifiedChip | Promise<IdentifiedChip>;
}

export function wrongChip(expected: string, found: string): Error {
  return new Error(`this is no ${expected}: ${found}; check "chip", "bus" and "address"`);
}

/** Decodes a block as text, or returns undefined if it holds only padding or binary data, as on some chips. */
export function blockText(block: Buffer | null): string | undefined {
  const text = block?.toString('latin1').replace(/[\0\xff ]+$/, '');
  return text && /^[ -~]+$/.test(text) ? text.trim() : undefined;
}
