export interface SysfsBackend {
  /** True while a thread is stuck in a read, which a normal exit would wait for. */
  readonly stuck: boolean;
  close(): void;
}
