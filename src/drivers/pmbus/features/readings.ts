import { keyOf, type Channel } from '../../../model/channel.js';
import { SessionOutdated } from '../../driver.js';
import type { ChipModel, PmbusSensor } from '../device/model.js';
import { isMainsFrequency, type Quantity } from '../standard/quantities.js';
import { readPlausibly } from '../wire/verified-reads.js';

/** A quantity and the page that measures it. */
export interface PageQuantity {
  page: number;
  quantity: Quantity;
}

/** Names the readings as Linux does, in the order in which it numbers them. */
export function nameReadings<T extends PageQuantity>(found: readonly T[]): (T & { channel: Channel })[] {
  const rank = ({ quantity }: PageQuantity): number => quantity.rank ?? quantity.code;
  const sorted = found.toSorted((a, b) => rank(a) - rank(b) || a.page - b.page);
  const withStem = (stem: string): T[] => sorted.filter(({ quantity }) => quantity.stem === stem);
  const total = [withStem('pin'), withStem('pout')].find(({ length }) => length > 0);

  return sorted.map((reading) => {
    const { kind, stem, label, numbered, side, decimals } = reading.quantity;
    const sameStem = withStem(stem);
    const number = numbered === 'count' ? sameStem.indexOf(reading) + 1 : reading.page + 1;
    const isNumbered = numbered === 'further' ? reading !== sameStem[0] : numbered || sameStem.length > 1;
    const channel: Channel = {
      kind,
      name: isNumbered ? `${stem}${number}` : stem,
      label: sameStem.filter(({ quantity }) => quantity.label === label).length > 1 ? `${label} ${number}` : label,
      ...(kind === 'power' && { side, total: total?.length === 1 && total[0] === reading }),
      ...((kind === 'duty' || kind.endsWith('frequency')) && { visibility: 'diagnostic' }),
      ...(kind === 'fan' && total && { mayStandStill: true }),
      ...(decimals && { decimals }),
    };
    return { ...reading, channel };
  });
}

/** Decodes a word in the sensor's format and unit. Returns null if the word cannot be a real value. */
export function decodeWord({ format, quantity }: PmbusSensor, word: number | null): number | null {
  if (word === null || word === 0xffff || !format) return null;
  // A DIRECT number at the end of its scale is an open sensor, or a limit that nobody set.
  if (format.name === 'direct' && word === 0x7fff && quantity.kind !== 'fan') return null;
  const value = format.decode(word);
  if (value === null || (quantity.kind === 'temperature' && value < -273.15)) return null;
  return value * (quantity.scale ?? 1);
}

async function readOnce(model: ChipModel, sensor: PmbusSensor): Promise<number | null> {
  const { quantity, format, channel } = sensor;
  if (!format || quantity.unavailable) return null;
  const word = await (quantity.read ? quantity.read(model.bus) : model.bus.word(quantity.code));
  const value = word !== null && quantity.noReadingWords?.includes(word) ? null : decodeWord(sensor, word);
  if (value === null || value >= 0) return value;
  if (quantity.kind === 'fan') return null;
  if (quantity.class !== 'vin' || format.name !== 'linear11' || value > -100) return value;
  model.context.warn(`${keyOf(channel)} reads far below zero; if it is not, put "vin: ulinear11" under "formats"`);
  return null;
}

/** Reads a sensor on the selected page. */
export async function readSensor(model: ChipModel, sensor: PmbusSensor): Promise<number | null> {
  const isChecked = model.bus.link.pec && !sensor.quantity.read;
  const read = isChecked ? readOnce(model, sensor) : readPlausibly(() => readOnce(model, sensor), sensor.last ?? null);
  return (sensor.last = await read);
}

/** Reads READ_FREQUENCY. If it turns out to be the frequency of mains that were off during detection, detects again. */
async function readSwitchingFrequency(
  model: ChipModel,
  sensor: PmbusSensor,
  input: PmbusSensor,
): Promise<number | null> {
  const megahertz = await readSensor(model, sensor);
  if (megahertz === null || !isMainsFrequency(megahertz * 1000, Infinity)) return megahertz;
  if (!isMainsFrequency(megahertz * 1000, (await readSensor(model, input)) ?? 0)) return megahertz;
  throw new SessionOutdated('it gives the frequency of the mains, so it is detected anew');
}

/** Adds a sensor's channel, and the read of its peak value. `input` is the chip's input voltage. */
export function addReading(model: ChipModel, sensor: PmbusSensor, input: PmbusSensor | undefined): void {
  const { page, quantity, channel } = sensor;
  const mayBeMains = quantity.kind === 'frequency' && input?.page === page && sensor.format?.name === 'linear11';
  const read = () => (mayBeMains ? readSwitchingFrequency(model, sensor, input) : readSensor(model, sensor));
  model.addChannel(page, 'poll', channel, read);
  if (!model.context.wants(channel)) return;
  const { peak, unavailable } = quantity;
  if (unavailable) model.context.warn(`${keyOf(channel)} is None: ${unavailable}`);
  if (peak === undefined || unavailable) return;
  const readPeak = async () => decodeWord(sensor, await model.bus.word(peak));
  model.addRead(page, 'slow', readPeak, (highest) => {
    if (highest === null || highest === channel.recorded?.highest) return;
    channel.recorded = { highest };
    model.outdated = true;
  });
}
