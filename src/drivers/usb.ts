import type { Channel } from '../model/channel.js';
import type { Setting } from '../model/setting.js';
import type { Values } from '../schema/field.js';
import { matching } from '../schema/scalars.js';
import type { HidInfo } from '../transport/hid/backend.js';
import { hidDeviceId } from '../transport/hid/identity.js';
import { HidLink, NoReply } from '../transport/hid/link.js';
import type { Candidate, SessionContext, Driver, Session } from './driver.js';

const options = {
  usb_port: matching(
    'Picks one of several supplies. `check` shows the ports.',
    'a USB port such as 1-4.2',
    /^[\w.-]+$/,
  ),
};
type UsbOptions = Values<typeof options>;

export interface UsbProduct {
  vendorId: number;
  productId: number;
  model: string;
}

/** Every supply's total DC power. */
export const outputPower: Channel = {
  kind: 'power',
  name: 'output',
  label: 'Output power',
  side: 'output',
  total: true,
};

/** Greets the supply. If it throws, the link is closed for it. */
export type StartSession = (link: HidLink, context: SessionContext, product: UsbProduct) => Promise<Session>;

/** A family of USB HID supplies. */
export interface UsbFamily {
  name: string;
  /** The first part of a discovered id. */
  chip: string;
  products: readonly UsbProduct[];
  settings: readonly Setting[];
  /** The reply timeout in milliseconds: the default, and the least that a configured one is raised to. */
  timeout: { usual: number; least: number };
  /** Why a supply that a kernel driver also serves is driven only when listed, and what happens then. */
  kernelConflict?: string;
  /** Imports the code that talks to the supply, once there is one. */
  load(): Promise<{ start: StartSession }>;
}

export type UsbDriver = Driver<UsbOptions> & Pick<UsbFamily, 'products'>;

/** Finding, naming and opening, which are the same for every USB supply. */
export function usbDriver(family: UsbFamily): UsbDriver {
  const productOf = (vendorId: number, productId: number): UsbProduct | undefined =>
    family.products.find((product) => product.vendorId === vendorId && product.productId === productId);

  return {
    name: family.name,
    discovery: 'usb',
    options,
    settings: family.settings,
    products: family.products,
    scanner({ hid }) {
      function candidate(info: HidInfo, product: UsbProduct, id: string): Candidate<UsbOptions> {
        const conflict = info.hasHwmon ? family.kernelConflict : undefined;
        return {
          id,
          address: `USB port ${info.port} (${info.path}, ${info.instance})`,
          serial: info.serial,
          selector: `usb_port: ${info.port}`,
          listedOnly: conflict,
          matches: ({ usb_port }, listingId) =>
            usb_port ? usb_port === info.port : listingId === id || !listingId.startsWith(`${family.chip}_usb-`),
          async open(context) {
            if (conflict) context.warn(conflict);
            const timeout = Math.max(context.timeout ?? family.timeout.usual, family.timeout.least);
            const { start } = await family.load();
            const link = await HidLink.open(hid, info, { timeout, log: context.log, lost: (why) => context.lost(why) });
            try {
              return await start(link, context, product);
            } catch (error) {
              await link.close();
              throw error;
            }
          },
        };
      }

      return async () => {
        const present = await hid.list((vendorId, productId) => productOf(vendorId, productId) !== undefined);
        return present.flatMap((info) => {
          const product = productOf(info.vendorId, info.productId);
          const serialIsShared = present.some((other) => other !== info && other.serial === info.serial);
          const id = hidDeviceId(family.chip, serialIsShared ? { ...info, serial: undefined } : info);
          return product ? [candidate(info, product, id)] : [];
        });
      };
    },
  };
}

const silencesBeforeOffline = 3;

/** A lost reply costs one reading. Several in a row mean that the supply is gone. */
export class Patience {
  #silences = 0;

  constructor(private readonly stopping: AbortSignal) {}

  /** The exchange's result, or null if it got no reply. */
  async try<T>(exchange: () => Promise<T>): Promise<T | null> {
    this.stopping.throwIfAborted();
    try {
      const result = await exchange();
      this.#silences = 0;
      return result;
    } catch (error) {
      if (!(error instanceof NoReply)) throw error;
      if (++this.#silences < silencesBeforeOffline) return null;
      throw new Error(`the supply stopped answering (${error.message}); check its cable, or raise "timeout"`, {
        cause: error,
      });
    }
  }
}

/**
 * What repeated answers to one question say, if up to `impostors` of them may be replies to another.
 * Undefined while that takes more answers. A reading that moves never repeats, so its median will do:
 * that is a true answer, or lies between two.
 */
export function consensus<T extends number | null>(answers: readonly T[], impostors: number): T | undefined {
  const repeated = answers.find((answer) => answers.filter((other) => other === answer).length > impostors);
  if (repeated !== undefined) return repeated;
  const numbers = answers.filter((answer) => answer !== null).sort((a, b) => a - b);
  return numbers.length > 2 * impostors ? numbers[numbers.length >> 1] : undefined;
}

/** Asks until there is a consensus. Null as soon as `ask` gives that. */
export async function askUntilSure(ask: () => Promise<number | null>, impostors: number): Promise<number | null> {
  const answers: number[] = [];
  for (;;) {
    const answer = await ask();
    if (answer === null) return null;
    answers.push(answer);
    const agreed = consensus(answers, impostors);
    if (agreed !== undefined) return agreed;
  }
}
