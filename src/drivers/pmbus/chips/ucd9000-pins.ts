// Reading the pins follows Christopher Bostic's patches for Linux.
import type { Channel, Value } from '../../../model/channel.js';
import type { Setting } from '../../../model/setting.js';
import { I2cError } from '../../../transport/i2c/backend.js';
import type { SmbusLink } from '../../../transport/i2c/link.js';
import { messageOf } from '../../../util/errors.js';
import type { ChipModel } from '../device/model.js';
import type { Options } from '../options/options.js';
import type { AllowedWrite } from '../standard/allowed-writes.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readBack, readUntilAgreed } from '../wire/verified-reads.js';

const [pinSelect, pinConfig] = [0xfa, 0xfb];
const [apply, isOutput, drivenHigh, level] = [0x01, 0x02, 0x04, 0x08];

export const pinWrites: readonly AllowedWrite[] = [
  { code: pinSelect, type: 'writeByte', effect: 'select' },
  { code: pinConfig, type: 'writeByte', effect: 'change' },
];

async function expectSelected(link: SmbusLink, pin: number): Promise<void> {
  if ((await link.readByte(pinSelect)) !== pin) throw new I2cError('nack');
}

/** Selects a pin and reads its configuration. Like a page, the selection is verified afterwards. */
async function readPin(link: SmbusLink, pin: number): Promise<number> {
  await link.writeByte(pinSelect, pin);
  const config = await link.readByte(pinConfig);
  await expectSelected(link, pin);
  if (config === 0xff) throw new I2cError('nack');
  return config;
}

/** The level that a pin is driven to, or null if it is not an output. */
const drivenTo = (config: number | null): Value =>
  config !== null && config & isOutput ? (config & drivenHigh) !== 0 : null;

/** Sets a pin's direction and level. A failed write is never undone, because the pin may enable a rail. */
async function configure(bus: PagedBus, pin: number, config: number): Promise<void> {
  const { link } = bus;
  await link.writeByte(pinSelect, pin);
  await expectSelected(link, pin);
  // The second write, without `apply`, keeps a later store to flash from making it permanent.
  for (const byte of [config | apply, config]) {
    try {
      await link.withoutRetries(() => link.writeByte(pinConfig, byte));
    } catch (error) {
      if (!(error instanceof I2cError)) throw error;
      // A chip that missed the write may have restarted with another pin selected.
      await expectSelected(link, pin);
      await link.withoutRetries(() => link.writeByte(pinConfig, byte));
    }
  }
  const isWanted = (held: number): boolean => drivenTo(held) === drivenTo(config);
  const after = await readBack(bus, () => readPin(link, pin), null, isWanted);
  if (after !== null && isWanted(after)) return;
  const hint = after !== null && !(after & isOutput) ? '; some pins are inputs only' : '';
  throw new Error(`the chip did not confirm pin ${pin}${hint}`);
}

async function makeInput(bus: PagedBus, pin: number): Promise<void> {
  const config = await readUntilAgreed(() => readPin(bus.link, pin));
  if (config & isOutput) await configure(bus, pin, config & drivenHigh);
}

/** Adds the switch that drives a pin, and the button that makes it an input again. Returns the switch. */
function addPinControls({ bus, controls }: ChipModel, pin: number): Setting {
  const [name, label] = [`gpio${pin}`, `GPIO ${pin}`];
  const setting: Setting = { name, label, control: { type: 'switch' }, guarded: true };
  const button = { name: `${name}_release`, label: `Release ${label}`, control: { type: 'button' } } as const;
  const drive = (high: boolean) => configure(bus, pin, isOutput | (high ? drivenHigh : 0)).then(() => high);
  controls.push(
    { setting, page: 0, write: (high) => drive(high === true) },
    { setting: { ...button, guarded: true }, page: 0, write: () => makeInput(bus, pin).then(() => true) },
  );
  return setting;
}

/** Adds each pin's level and direction. A pin may enable a rail, so only those in `gpio_outputs` get controls. */
export function addPins(model: ChipModel, count: number, options: Options): void {
  const { bus, context, values } = model;
  const { gpio_outputs: outputs = [], gpio_release_at_exit: released = [] } = options;
  const missing = outputs.find((pin) => pin >= count);
  if (missing !== undefined)
    throw new Error(`"gpio_outputs" lists pin ${missing}, but the chip has ${count} pins, from 0`);

  for (let pin = 0; pin < count; pin++) {
    const name = `gpio${pin}`;
    const [levelKey, directionKey, settingKey] = [`flag/${name}`, `text/${name}_direction`, `setting/${name}`];
    const channels: Channel[] = [
      { kind: 'flag', name, label: `GPIO ${pin} level`, visibility: 'hidden' },
      { kind: 'text', name: `${name}_direction`, label: `GPIO ${pin} direction`, visibility: 'hidden', of: levelKey },
    ];
    model.channels.push(...channels);
    const setting = outputs.includes(pin) ? addPinControls(model, pin) : undefined;
    if (!channels.some((channel) => context.wants(channel)) && !(setting && model.wantsSetting(setting))) continue;
    const read = (): Promise<number> => readPin(bus.link, pin);
    model.addRead(0, 'poll', read, (config) => {
      values.set(levelKey, config === null ? null : (config & level) !== 0);
      values.set(directionKey, config === null ? null : config & isOutput ? 'output' : 'input');
      values.set(settingKey, drivenTo(config));
    });
  }
  for (const pin of released) {
    const warn = (error: unknown): void => context.log.warn(`pin ${pin} may still be driven: ${messageOf(error)}`);
    model.atExit.push(() => makeInput(bus, pin).catch(warn));
  }
}
