import { describe, expect, test } from 'vitest';
import { writeGuard } from '../../../../src/drivers/pmbus/standard/allowed-writes.js';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { hexBytes } from '../../../../src/util/text.js';

const supply = () => new SupplySimulator();

describe('the guard', () => {
  const range = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => from + at);
  const passes = (guard, types) =>
    range(0, 0xff).filter((command) =>
      types.some((type) => {
        try {
          guard({ type, command });
          return true;
        } catch {
          return false;
        }
      }),
    );
  const writes = ['send', 'writeByte', 'writeWord', 'writeBlock', 'call'];

  test('lets through selection, clearing, limits, fans and OPERATION, and no other write', () => {
    expect(hexBytes(passes(writeGuard([], false), writes))).toBe(
      '00 01 03 1a 30 31 3a 3b 3c 3d 3e 3f 40 42 43 44 46 4a 4b 4f 51 52 53 55 57 58 59 5b 5d 68 6a 6b 7a 7b 7c 7d 7e 7f 80 81 82',
    );
    expect(hexBytes(passes(writeGuard([], true), writes))).toBe('00 1a 30 3a 3b 3c 3d 3e 3f');
  });

  test('keeps even a read from the commands that act on their code alone', () => {
    const readable = passes(writeGuard([], false), ['readByte', 'readWord', 'readBlock']);
    expect([0x03, 0x11, 0x12, 0x15, 0x16, 0xd9].filter((code) => readable.includes(code))).toEqual([]);
    expect(readable).toContain(0x88);
  });

  test('the simulator notices a forbidden write by itself', () => {
    const chip = supply();
    chip.receive(0x58, [0x21, 0x00, 0x18]);
    chip.answer(0x58, [0x15], 1);
    expect(chip.violations).toEqual(['forbidden write 21 00 18', 'read of 15, which acts on its code alone']);
  });
});
