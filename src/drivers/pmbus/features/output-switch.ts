import { Refusal, type Setting } from '../../../model/setting.js';
import { orNull } from '../../../transport/i2c/link.js';
import type { ChipModel } from '../device/model.js';
import { PmbusCommand } from '../wire/commands.js';
import { readBack } from '../wire/verified-reads.js';

/** OPERATION's top two bits. Both together are invalid. */
const [immediateOff, softOff, on] = [0x00, 0x40, 0x80];

/** Whether ON_OFF_CONFIG lets OPERATION switch the output. A chip without ON_OFF_CONFIG is assumed to. */
export const isSwitchable = (config: number | null): boolean => config === null || (config & 0x18) === 0x18;

/** `sequenced`: soft off only. `delayed`: try soft off first, as the chip has TOFF_DELAY. `plain`: immediate off. */
export type OffMethod = 'sequenced' | 'delayed' | 'plain';

const offCodes: Record<OffMethod, number[]> = {
  sequenced: [softOff],
  delayed: [softOff, immediateOff],
  plain: [immediateOff],
};

/** The byte for "on" that keeps the lower bits of `code`, unless they select a margin with no valid fault response. */
function onByte(code: number): number {
  const isOneOfTwo = (shift: number): boolean => [1, 2].includes((code >> shift) & 3);
  return isOneOfTwo(4) && !isOneOfTwo(2) ? on : on | (code & 0x3f);
}

/** The bytes for "off", in the order to try. A rail whose voltage source is AVSBus keeps it, as PMBus 1.3 allows. */
function offBytes(code: number, offMethod: OffMethod): number[] {
  const scheduled = (code & 0x30) === 0x30 ? code & 0x3f : 0;
  return offCodes[offMethod].map((off) => off | scheduled);
}

/** Adds the switch that turns a page's output on and off. A write that fails is never undone. */
export function addOutputSwitch(model: ChipModel, page: number, offMethod: OffMethod): void {
  const { bus, values } = model;
  const name = `output${page + 1}`;
  const label = model.hasSeveralPages ? `Output ${page + 1}` : 'Output';
  const setting: Setting = { name, label, control: { type: 'switch' }, guarded: true, visibility: 'hidden' };
  const read = (): Promise<number | null> => bus.byte(PmbusCommand.operation);
  const isOn = (code: number): boolean => (code & on) !== 0;
  const publish = (code: number | null): void => void values.set(`setting/${name}`, code === null ? null : isOn(code));
  /** The byte for "off" cannot hold a margin, so the last byte for "on" is kept here to restore it. */
  let lastOn: number | undefined;

  async function switchOutput(toOn: boolean): Promise<number | null> {
    const before = await read();
    // The other bits select margins, so a byte that was damaged on the way must not be written back.
    if (before === null || before !== (await read())) throw new Refusal('OPERATION cannot be read reliably');
    if (isOn(before)) lastOn = before;
    const readCode = (): Promise<number> => bus.link.readByte(PmbusCommand.operation);
    let after: number | null = null;
    for (const code of toOn ? [onByte(before & 0xbf ? before : (lastOn ?? on))] : offBytes(before, offMethod)) {
      await bus.expectPage(page);
      await orNull(bus.write(page, (link) => link.writeByte(PmbusCommand.operation, code)));
      after = await readBack(bus, readCode, before, (held) => held !== 0xff && isOn(held) === toOn);
      if (after !== before || !isOn(before)) break;
    }
    return after === 0xff ? null : after;
  }

  if (model.wantsSetting(setting)) model.addRead(page, 'status', read, publish);
  model.controls.push({
    setting,
    page,
    lockedBy: 0x80,
    async check() {
      if (isSwitchable(await bus.read(page, () => orNull(bus.byte(PmbusCommand.onOffConfig))))) return;
      throw new Refusal('the chip is configured (ON_OFF_CONFIG) to ignore on and off commands');
    },
    async write(value) {
      const after = await bus.writeOnPage(page, () => switchOutput(value === true));
      publish(after);
      if (after === null || isOn(after) !== value) throw new Error('the chip did not confirm the switch');
      return value;
    },
  });
}
