/** Bounds on what the bridge accepts, all far above real use. */
export const resourceLimits = {
  configBytes: 1024 * 1024,
  configDepth: 16,
  configValues: 100_000,
  devices: 4096,
  /** Unlisted devices that are kept in memory after they were unplugged. */
  unpluggedDevices: 256,
  channelsPerDevice: 2048,
  alertRules: 256,
  idLength: 128,
  textLength: 255,
  commandBytes: 4096,
  /** A longer packet from the broker is cut to this size as it arrives. */
  packetBytes: 4 * 1024 * 1024,
  writesPerSecond: 10,
  /** Beyond this, refusals are summed up once a second. */
  refusalsPerSecond: 50,
  eventsPerSecond: 20,
  /** The length of each of the two queues for a broker that is away: results with device events, and alert events. */
  queuedMessages: 1000,
  /** Alert events that wait for a broker that is connected. */
  alertsInTransit: 100_000,
  httpClients: 64,
} as const;
