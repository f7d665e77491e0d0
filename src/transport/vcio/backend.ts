/** The only commands that are ever sent to a Raspberry Pi's firmware. Others can change its power chip. */
export const vcioCommands = ['pmic_read_adc', 'get_throttled'] as const;
export type VcioCommand = (typeof vcioCommands)[number];

/** A Raspberry Pi's firmware, which answers text commands. Drivers use it through `askFirmware`. */
export interface VcioBackend {
  /** True while a thread is in a call, which a normal exit would wait for. */
  readonly stuck: boolean;
  /** Why the firmware cannot be reached, with the fix. It asks the firmware nothing. */
  whyUnavailable(): Promise<string | undefined>;
  /** Resolves to the firmware's answer, which may describe an error. It never settles while the firmware hangs. */
  call(command: VcioCommand): Promise<string>;
}
