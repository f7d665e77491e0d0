export interface HidInfo {
  vendorId: number;
  productId: number;
  /** What to open, such as `/dev/hidraw3`. */
  path: string;
  /** The USB port, such as `1-4.2`. */
  port: string;
  /** The controller and port. Unlike the bus number they survive reboots, so they can be part of an id. */
  location: string;
  serial?: string;
  /** Differs after each replug, even if the path does not. */
  instance: string;
  /** A kernel driver offers the device through hwmon too. */
  hasHwmon: boolean;
}

export interface HidHandlers {
  report(bytes: Buffer): void;
  gone(cause: string): void;
}

export interface HidPort {
  /** Sends one report, as it goes on the wire. */
  write(report: Buffer): Promise<void>;
  close(): Promise<void>;
}

/** Lists and opens USB HID devices: the system's, or simulated ones. */
export interface HidBackend {
  list(wanted: (vendorId: number, productId: number) => boolean): Promise<HidInfo[]>;
  open(info: HidInfo, handlers: HidHandlers): Promise<HidPort>;
}
