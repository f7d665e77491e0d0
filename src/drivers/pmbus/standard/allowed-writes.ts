import { hexCode, type Transaction, type TransactionType } from '../../../transport/i2c/backend.js';
import { PmbusCommand, StatusCode } from '../wire/commands.js';
import { quantities } from './quantities.js';

/** A write that the guard allows. `select` chooses what is read next, `fan` can restore a fan, `change` is the rest. */
export interface AllowedWrite {
  code: number;
  type: TransactionType;
  effect: 'select' | 'fan' | 'change';
}

const allow = (effect: AllowedWrite['effect'], type: TransactionType, codes: number[]): AllowedWrite[] =>
  codes.map((code) => ({ code, type, effect }));

const fans = Object.values(quantities).flatMap(({ fan }) => fan ?? []);
const limitCodes = Object.values(quantities).flatMap(({ limits = [] }) => limits.map(({ code }) => code));

const standardWrites: readonly AllowedWrite[] = [
  ...allow('select', 'writeByte', [PmbusCommand.page]),
  ...allow('select', 'call', [PmbusCommand.query, PmbusCommand.coefficients]),
  ...allow('change', 'send', [PmbusCommand.clearFaults]),
  ...allow('change', 'writeByte', [
    PmbusCommand.operation,
    ...Object.values(StatusCode).filter((code) => code !== StatusCode.word),
  ]),
  ...allow('change', 'writeWord', limitCodes),
  ...fans.flatMap(({ config }) => allow('fan', 'writeByte', [config])),
  ...fans.flatMap(({ command }) => allow('fan', 'writeWord', [command])),
];

/** Even a read triggers these commands, as it sends their code first: clear, store, restore, ADM1272's power cycle. */
const actsWhenRead = new Set([PmbusCommand.clearFaults, 0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x17, 0x18, 0xd9]);

/** Returns the check that every transaction must pass. It allows listed writes only, so a bug cannot harm a chip. */
export function writeGuard(chipWrites: readonly AllowedWrite[], passive: boolean): (transaction: Transaction) => void {
  const allowed = [...standardWrites, ...chipWrites].filter(({ effect }) => !passive || effect !== 'change');
  return ({ type, command }) => {
    const safe = type.startsWith('read')
      ? !actsWhenRead.has(command)
      : allowed.some((write) => write.code === command && write.type === type);
    if (!safe) throw new Error(`${type} of command ${hexCode(command)} is never sent to a chip; please report this`);
  };
}
