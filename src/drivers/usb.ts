import type { Channel } from '../model/channel.js';
import type { Setting } from '../model/setting.js';
import type { Values } from '../schema/field.js';
import { matching } from '../schema/scalars.js';
import type { HidInfo } from '../transport/hid/backend.js';
import { hidDeviceId } from '../transport/hid/identity.js';
import { HidLink } from '../transport/hid/link.js';
import { unlessAddon } from '../util/advice.js';
import type { Candidate, Driver, Session, SessionContext } from './driver.js';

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
  measures: 'supply_output',
};

/** Starts a session on an open link. If it throws, the caller closes the link. */
export type StartSession = (link: HidLink, context: SessionContext, product: UsbProduct) => Promise<Session>;

/** A family of USB HID supplies. */
export interface UsbFamily {
  name: string;
  /** The first part of a discovered id. */
  chip: string;
  products: readonly UsbProduct[];
  settings: readonly Setting[];
  /** The reply timeout in milliseconds: the default, and the minimum to which a configured timeout is raised. */
  timeout: { default: number; min: number };
  /** The kernel's own driver for it. A supply that this one serves is opened only when it is listed. */
  kernelDriver?: string;
  /** Imports the session's code. It is called only when a supply is opened. */
  load(): Promise<StartSession>;
}

export type UsbDriver = Driver<UsbOptions> & Pick<UsbFamily, 'products'>;

const kernelConflict = ({ name, kernelDriver }: UsbFamily): string =>
  `the kernel driver ${kernelDriver} also serves this supply, and takes any reply for its own: while it is listed with ` +
  `"driver: ${name}", "sensors" can show errors or wrong values. Leave it unlisted to read it through hwmon` +
  unlessAddon(`, or unload the kernel driver with "modprobe -r ${kernelDriver}"`);

/** Makes a driver from a family. Finding, naming and opening are the same for every USB supply. */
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
        const conflict = info.hasHwmon && family.kernelDriver ? kernelConflict(family) : undefined;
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
            const timeout = Math.max(context.timeout ?? family.timeout.default, family.timeout.min);
            const start = await family.load();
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
