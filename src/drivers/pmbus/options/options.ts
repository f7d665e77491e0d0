import {
  checked,
  list,
  required,
  section,
  table,
  withDefault,
  type Field,
  type Values,
} from '../../../schema/field.js';
import { decimal, duration, flag, integer, matching, oneOf } from '../../../schema/scalars.js';
import { hexCode } from '../../../transport/i2c/backend.js';
import { chipNames, genericNames, type ChipName } from './chip-names.js';

// prettier-ignore
export const readingNames = [
  'vin', 'vcap', 'iin', 'pin', 'vout', 'iout', 'pout', 'temp1', 'temp2', 'temp3',
  'fan1', 'fan2', 'fan3', 'fan4', 'duty_cycle', 'frequency',
] as const;
export type ReadingName = (typeof readingNames)[number];

/** Readings that share a number format. `duty` is a fan's, in percent. */
export const classes = ['vin', 'iin', 'pin', 'vout', 'iout', 'pout', 'temperature', 'fan', 'duty'] as const;
export type NumberClass = (typeof classes)[number];

// prettier-ignore
export const formatNames = [
  'linear11', 'ulinear11', 'ulinear16', 'direct', 'ieee_half', 'vr11', 'vr12', 'vr13', 'imvp9', 'amd',
] as const;
export type FormatName = (typeof formatNames)[number];

export const hpAdvice = 'HP common-slot supplies, such as the DPS-1200FB, do not speak PMBus and are not supported';

/** Whether a supply's id EEPROM usually has this address. Any write there would overwrite its contents. */
export const isEepromAddress = (address: number): boolean => address >> 3 === 0x50 >> 3;

function addressProblem(address: number): string | undefined {
  if (address < 0x08) return `${hexCode(address)} is reserved by I²C; give the 7-bit address of the chip`;
  if (address <= 0x77) return undefined;
  return `${hexCode(address)} is an 8-bit address, as manuals and IPMI give them; halve it to ${hexCode(address >> 1)}`;
}

const knownChip = oneOf("The part's name. `generic` finds out what a standard PMBus device has.", chipNames);
const chip: Field<ChipName> = {
  ...knownChip,
  read: (node, place) =>
    node.type === 'text' && /^\s*(hp|dps-?\d+fb|common.?slot)/i.test(node.text)
      ? place.fail(node, `${hpAdvice}: the same commands mean other things to them`)
      : knownChip.read(node, place),
};

const coefficients = section('', {
  m: required(checked(decimal('The slope.'), (m) => (m === 0 ? 'cannot be 0' : undefined))),
  b: withDefault('0', decimal('The offset.')),
  r: withDefault('0', integer('The power of ten, R in data sheets.', -12, 12)),
});

const readings = (doc: string) => list(doc, oneOf('', readingNames));
const pageNumber = checked(matching('', 'a page number', /^(\d+|0x[0-9a-fA-F]+)$/), (page) =>
  Number(page) > 0xfe ? 'the highest page is 254' : undefined,
);

export const options = {
  bus: required(integer('The N of `/dev/i2c-N`.', 0, 1_048_575)),
  address: required(checked(integer("The chip's 7-bit address, such as `0x58`.", 0, 0xff), addressProblem)),
  chip: withDefault('generic', chip),
  pec: withDefault('auto', oneOf('Checksums. `auto` uses them if the chip has them.', ['auto', 'on', 'off'])),
  auto_clear: withDefault('true', flag('Clear latched faults once published. False where a BMC reads them too.')),
  shunt: decimal("An ADM1272's sense resistor, in mΩ.", 0.001, 1000),
  gpio_outputs: list('The ids of the UCD9000 pins that may be driven.', integer('', 0, 255)),
  gpio_release_at_exit: list('Those of them that become inputs when the bridge stops.', integer('', 0, 255)),
  pages: integer('The number of pages, in place of probing for it.', 1, 32),
  page_list: list('The page numbers, where they have gaps.', integer('', 0, 0xfe)),
  readings: readings('The readings that the chip has, in place of probing for them.'),
  page_readings: table('The readings of each page, where they are not the usual.', pageNumber, readings('')),
  limits: flag('False: the chip is not asked for limits and ratings.'),
  formats: table('The number format of a class of readings.', oneOf('', classes), oneOf('', formatNames)),
  coefficients: table('DIRECT coefficients for a class of readings.', oneOf('', classes), coefficients),
  vout_exponent: integer('Output voltage is the word times two to this power, whatever VOUT_MODE says.', -16, 15),
  delay: duration('The least time between two transactions.', 0, 100),
  page_delay: duration('The time that readings need to follow a page change.', 0, 500),
  status_check: flag('False: a register counts as present if it can be read, whatever the status then says.'),
};
export type Options = Values<typeof options>;

export const discoveredId = ({ bus, address }: Options): string => `pmbus_i2c-${bus}-${address.toString(16)}`;

function formatProblem({ formats, coefficients, vout_exponent }: Options): string | undefined {
  for (const [name, format] of formats) {
    if (format !== 'direct' && coefficients.has(name)) return `${name} has coefficients, so its format must be direct`;
    if (format === 'ulinear16' && name !== 'vout') return `ulinear16 is a format of vout only, not of ${name}`;
  }
  const vout = formats.get('vout') ?? (coefficients.has('vout') ? 'direct' : 'ulinear16');
  return vout_exponent !== undefined && vout !== 'ulinear16'
    ? `vout is ${vout}, which has no vout_exponent`
    : undefined;
}

export function checkOptions(listing: Options): string | undefined {
  const { address, chip, shunt, pages, page_list } = listing;
  if (chip === 'adm1272' && shunt === undefined) return 'an adm1272 needs "shunt", its sense resistor in mΩ';
  if (chip !== 'adm1272' && shunt !== undefined) return '"shunt" is for an adm1272 only';
  if (listing.gpio_outputs && !chip.startsWith('ucd')) return '"gpio_outputs" is for UCD9000 sequencers only';
  const undriven = listing.gpio_release_at_exit?.find((pin) => !listing.gpio_outputs?.includes(pin));
  if (undriven !== undefined) return `"gpio_release_at_exit" lists pin ${undriven}, which is not in "gpio_outputs"`;
  if (pages && page_list) return 'give either "pages" or "page_list"';
  const byPage = [...listing.page_readings.keys()].map(Number);
  if (byPage.length > 0 && (pages || page_list || listing.readings)) {
    return '"page_readings" names all pages and readings; leave out "pages", "page_list" and "readings"';
  }
  if (byPage.length > 32 || new Set(byPage).size < byPage.length)
    return '"page_readings" takes up to 32 pages, each once';
  if (page_list && (page_list.length === 0 || page_list.length > 32 || new Set(page_list).size < page_list.length)) {
    return '"page_list" takes 1 to 32 pages, each once';
  }
  if (!genericNames.some((name) => name === chip) && (pages || page_list || listing.readings || byPage.length > 0)) {
    return `the pages and readings of a ${chip} are known; use "exclude" to leave some out`;
  }
  if (chip === 'generic' && isEepromAddress(address) && !pages && !page_list && byPage.length === 0) {
    const supply = hexCode(address + 8);
    return `${hexCode(address)} is usually the id EEPROM of a supply at ${supply}, and probing would overwrite it; if it is a PMBus chip, give "chip" or "pages"`;
  }
  return formatProblem(listing);
}
