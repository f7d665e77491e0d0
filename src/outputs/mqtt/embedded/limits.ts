const MiB = 1024 * 1024;

/** What the embedded broker accepts and holds. docs/performance.md says what happens past each limit. */
export const brokerLimits = {
  connections: 512,
  /** The time that a new connection has to log in. */
  loginMs: 10_000,
  /** The first packet, which anyone who reaches the port can send. */
  connectBytes: 16 * 1024,
  publishBytes: 4 * MiB,
  /** Any other packet. Home Assistant subscribes to 500 topics in one. */
  controlBytes: 256 * 1024,
  topicBytes: 1024,
  topicLevels: 32,
  /** A client with this much unsent is too slow for further QoS 0 messages. */
  backlogBytes: 4 * MiB,
  /** Unsent bytes and unfinished packets, of all connections together. */
  bufferBytes: 32 * MiB,
  subscriptions: 20_000,
  absentSessions: 256,
  /** The QoS 1 and 2 messages that are kept for one session, and their size for all sessions together. */
  queuedMessages: 1000,
  queuedBytes: 16 * MiB,
  retainedMessages: 50_000,
  retainedBytes: 16 * MiB,
  /** The thread ends, and is started again, if its heap outgrows this in spite of the other limits. */
  heapMiB: 256,
} as const;

export const sizeInWords = (bytes: number): string => (bytes < MiB ? `${bytes / 1024} KiB` : `${bytes / MiB} MiB`);
