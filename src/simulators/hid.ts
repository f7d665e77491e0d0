import type { HidBackend, HidHandlers, HidInfo, HidPort } from '../transport/hid/backend.js';

/** A USB supply's firmware: bytes in, bytes out. */
export interface HidFirmware {
  readonly vendorId: number;
  readonly productId: number;
  /** The report that answers a 64-byte request, without its padding; undefined for silence. */
  answer(request: Buffer): readonly number[] | undefined;
}

export function padded(bytes: readonly number[]): Buffer {
  const report = Buffer.alloc(64);
  report.set(bytes);
  return report;
}

/** One plugged-in supply and its USB connection. */
export class SimulatedHidDevice {
  /** Sees each request as it reaches the device. */
  onRequest: (request: Buffer) => void = () => {};
  /** Carries a reply to the host. Replace it to lose, delay, double or damage replies. */
  deliver: (reply: Buffer, request: Buffer) => void = (reply) => this.send(reply);
  /** Set to make opening fail, as without permission. */
  openError: Error | undefined;
  /** As with hidraw, every program that has the device open receives every report. */
  readonly readers = new Set<HidHandlers>();

  constructor(
    readonly firmware: HidFirmware,
    readonly info: HidInfo,
  ) {}

  /** Sends a report to the host, whether or not it was requested. */
  send(report: Buffer): void {
    for (const reader of this.readers) reader.report(report);
  }

  /** Handles a request from any program. */
  receive(request: Buffer): void {
    this.onRequest(request);
    const reply = this.firmware.answer(request);
    if (reply) queueMicrotask(() => this.deliver(padded(reply), request));
  }
}

/** A USB bus with simulated supplies on it. */
export class SimulatedHid implements HidBackend {
  readonly #byPort = new Map<string, SimulatedHidDevice>();
  #plugs = 0;

  plug(port: string, firmware: HidFirmware, details: Partial<HidInfo> = {}): SimulatedHidDevice {
    const device = new SimulatedHidDevice(firmware, {
      vendorId: firmware.vendorId,
      productId: firmware.productId,
      path: `simulated:${port}`,
      port,
      location: `usb-sim-${port.replaceAll('.', '_')}`,
      instance: `plug ${++this.#plugs}`,
      hasHwmon: false,
      ...details,
    });
    this.#byPort.set(port, device);
    return device;
  }

  at(port: string): SimulatedHidDevice | undefined {
    return this.#byPort.get(port);
  }

  unplug(port: string): void {
    const readers = this.#byPort.get(port)?.readers ?? new Set();
    this.#byPort.delete(port);
    for (const reader of readers) reader.gone('the supply was unplugged');
    readers.clear();
  }

  list(wanted: (vendorId: number, productId: number) => boolean): Promise<HidInfo[]> {
    const present = Array.from(this.#byPort.values(), (device) => ({ ...device.info }));
    return Promise.resolve(present.filter((info) => wanted(info.vendorId, info.productId)));
  }

  open(info: HidInfo, handlers: HidHandlers): Promise<HidPort> {
    const device = this.#byPort.get(info.port);
    if (device?.info.instance !== info.instance) return Promise.reject(new Error('the supply was unplugged'));
    if (device.openError) return Promise.reject(device.openError);
    device.readers.add(handlers);
    return Promise.resolve({
      write: (report) =>
        device.readers.has(handlers)
          ? Promise.resolve(device.receive(report))
          : Promise.reject(new Error('No such device')),
      close: () => Promise.resolve(void device.readers.delete(handlers)),
    });
  }
}
