/** What an NVML call gave, or its error code. */
export type NvmlResult<T = number> = T | { error: number };

export interface CardRequest {
  /** The card's PCI address, as sysfs has it. */
  address: string;
  /** Also read the card's `identity`, which does not change. */
  identify: boolean;
  /** End NVML's session afterwards: an open one keeps the card awake. */
  release: boolean;
}

/** In NVML's own units. */
export interface CardReport {
  milliwatts: NvmlResult;
  limitMilliwatts: NvmlResult;
  celsius: NvmlResult;
  /** The percent that each fan is meant to run at. */
  fans: NvmlResult[];
  identity?: CardIdentity;
}

export interface CardIdentity {
  name: NvmlResult<string>;
  driverVersion: NvmlResult<string>;
  limitRange: NvmlResult<[min: number, max: number]>;
  shutdownCelsius: NvmlResult;
  slowdownCelsius: NvmlResult;
  workingCelsius: NvmlResult;
}

/** An error code here comes from initialising NVML, or from looking up the card. */
export type CardReply = NvmlResult<CardReport>;

/** NVIDIA's management library, NVML. */
export interface NvidiaBackend {
  /** Why no card can be read, and how to fix that. It accesses no card. */
  whyUnavailable(): Promise<string | undefined>;
  /** Accesses no card. The library stays loaded from a port's first request until the last port is closed. */
  open(): Promise<NvidiaPort>;
}

export interface NvidiaPort {
  /** Wakes the card. Rejects if the library crashes, or takes longer than the timeout. */
  query(request: CardRequest, timeoutMs: number): Promise<CardReply>;
  close(): void;
}
