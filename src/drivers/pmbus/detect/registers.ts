import { decodeAccumulator } from '../../../codecs/accumulator.js';
import type { NumberFormat } from '../../../codecs/number-format.js';
import { keyOf } from '../../../model/channel.js';
import type { ChipProfile, DetectionTarget, PagePlan } from '../chips/profile.js';
import type { PmbusSensor } from '../device/model.js';
import type { SetupRegister } from '../device/setup-verifier.js';
import type { CommandableFan } from '../features/fans.js';
import { recordLimit } from '../features/limits.js';
import { isSwitchable, type OffMethod } from '../features/output-switch.js';
import { decodeWord, nameReadings, type PageQuantity } from '../features/readings.js';
import { perPhase, quantities, type Quantity } from '../standard/quantities.js';
import { statusRegisters, type StatusRegister } from '../standard/status.js';
import { PmbusCommand } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readUntilAgreed } from '../wire/verified-reads.js';
import { FanDetection } from './fans.js';
import { modeName, type Formats } from './formats.js';
import { MainsDetection } from './mains.js';
import type { Prober } from './prober.js';
import { readUnverifiedVoutMode } from './vout-mode.js';

/** The registers that detection found on a chip's pages. */
export interface DetectedRegisters {
  sensors: PmbusSensor[];
  status: Map<number, readonly StatusRegister[]>;
  /** The pages whose output can be switched. */
  switches: Map<number, OffMethod>;
  fans: CommandableFan[];
  /** The power readings that have an energy accumulator, each with the accumulator's format. */
  accumulators: Map<PmbusSensor, NumberFormat>;
  setup: SetupRegister[];
}

/** Probes each page for readings, limits, ratings, status registers and controls. */
export class RegisterDetection {
  readonly #detected: DetectedRegisters = {
    sensors: [],
    status: new Map(),
    switches: new Map(),
    fans: [],
    accumulators: new Map(),
    setup: [],
  };
  readonly #fans: FanDetection;
  /** VOUT_MODE, by page. */
  readonly #modes = new Map<number, number | null>();

  constructor(
    private readonly target: DetectionTarget,
    private readonly chip: ChipProfile,
    private readonly prober: Prober,
    private readonly formats: Formats,
  ) {
    this.#fans = new FanDetection(target.bus.link, chip, prober, formats);
  }

  async run(plans: readonly PagePlan[]): Promise<DetectedRegisters> {
    const { prober, formats } = this;
    let found: readonly PageQuantity[] = [];
    for (const plan of plans) {
      const readings = await prober.onPage(plan.page, () => this.#probePage(plan, plan === plans[0]));
      found = [...found, ...readings.map((quantity) => ({ page: plan.page, quantity }))];
    }
    if (found.length === 0) {
      throw new Error(
        'the chip shows no readings; set "chip", or list its "readings" from the data sheet ' +
          '("status_check: false" suits only a chip that complains of commands that it has)',
      );
    }
    // A chip whose output voltage is DIRECT or IEEE half uses that format for its other readings too.
    const general = modeName([...this.#modes.values()][0] ?? null);
    if (general === 'direct' || general === 'ieee_half') formats.general = general;
    if (formats.general === 'linear11') {
      const [first = 0, ...probed] = plans.filter(({ readings }, at) => !readings || at === 0).map(({ page }) => page);
      found = await new MainsDetection(this.target.bus, prober, first).refine(found, probed);
    }

    const { sensors } = this.#detected;
    sensors.push(...nameReadings(found).map((named) => ({ ...named, format: null, limits: new Map(), alarms: [] })));
    for (const plan of plans) {
      const onPage = sensors.filter(({ page }) => page === plan.page);
      await prober.onPage(plan.page, () => this.#probeDetails(plan, onPage));
    }
    return this.#detected;
  }

  async #probePage({ page, readings, status }: PagePlan, first: boolean): Promise<readonly Quantity[]> {
    const present = readings ?? (await this.#probeReadings(first));
    if (this.target.bus.hasStatus(page)) this.#detected.status.set(page, status ?? (await this.#probeStatus()));
    if (present.some((quantity) => quantity.class === 'vout') && this.formats.needsMode) await this.#probeMode(page);
    return present;
  }

  async #probeMode(page: number): Promise<void> {
    const { bus } = this.target;
    const value = await readUntilAgreed(() => this.prober.byte(PmbusCommand.voutMode));
    this.#modes.set(page, value ?? (await readUnverifiedVoutMode(bus, this.prober)));
    // A VOUT_MODE that failed its probe is not re-read later, as each read would set an error or fail its checksum.
    const read = (): Promise<number> => bus.link.readByte(PmbusCommand.voutMode);
    if (value !== null) this.#detected.setup.push({ page, name: 'VOUT_MODE', read, value });
  }

  async #probeReadings(firstPage: boolean): Promise<Quantity[]> {
    const listed = this.target.options.readings;
    const candidates = listed ? [...new Set(listed)].map((name) => quantities[name]) : Object.values(quantities);
    const present: Quantity[] = [];
    for (const quantity of candidates) {
      if (!(firstPage || quantity.everyPage) || !(listed || (await this.#exists(quantity)))) continue;
      present.push(quantity.side === 'input' ? perPhase(quantity) : quantity);
    }
    return present;
  }

  async #exists({ code, fan }: Quantity): Promise<boolean> {
    if (this.chip.lacks?.includes(code)) return false;
    return fan ? this.#fans.exists(code, fan) : (await this.prober.word(code)) !== null;
  }

  async #probeStatus(): Promise<StatusRegister[]> {
    const present: StatusRegister[] = [];
    for (const register of Object.values(statusRegisters)) {
      if ((await this.prober.byte(register.code)) === null) continue;
      // A chip that reports faults in STATUS_MFR_SPECIFIC may not flag them in STATUS_WORD, so it is always read.
      const read = async ({ link }: PagedBus): Promise<bigint> => BigInt(await link.readByte(register.code));
      present.push(register === statusRegisters.mfr && this.chip.mfrBits ? { ...register, read } : register);
    }
    return present;
  }

  async #probeDetails({ page, readings }: PagePlan, sensors: readonly PmbusSensor[]): Promise<void> {
    const { context, options } = this.target;
    const limitWords = new Map<number, number | null>();
    for (const sensor of sensors) {
      const { quantity, channel } = sensor;
      const mode = this.#modes.get(page) ?? null;
      if (quantity.class === 'vout') await this.#probeSwitch(page);
      const format = await this.formats.formatOf(quantity.class, quantity.code, mode);
      if (typeof format !== 'string') sensor.format = format;
      else if (context.wants(channel)) context.warn(`${keyOf(channel)} is None: ${format}`);
      // In relative mode, limits are ratios to a set point.
      if (!sensor.format || (quantity.class === 'vout' && (mode ?? 0) & 0x80)) continue;

      await this.#probeLimits(sensor, limitWords);
      const fan = await this.#fans.detectControl(sensor);
      if (fan) this.#detected.fans.push(fan);
      // A chip whose readings had to be listed may hang on any other command.
      if (!readings && !options.readings) await this.#probeAccumulator(sensor, sensor.format);
    }
  }

  async #probeSwitch(page: number): Promise<void> {
    const { prober, chip } = this;
    const operation = chip.noOperation ? null : await prober.byte(PmbusCommand.operation);
    if (operation === null || !isSwitchable(await readUntilAgreed(() => prober.byte(PmbusCommand.onOffConfig)))) return;
    const isDelayed = async () => operation >> 6 === 1 || (await prober.word(PmbusCommand.turnOffDelay)) !== null;
    this.#detected.switches.set(page, chip.sequencedOff ? 'sequenced' : (await isDelayed()) ? 'delayed' : 'plain');
  }

  /** `known` caches the limit words read on this page, because a page's temperatures share their limit registers. */
  async #probeLimits(sensor: PmbusSensor, known: Map<number, number | null>): Promise<void> {
    const { chip, prober, target } = this;
    const { quantity, channel } = sensor;
    const word = async (code: number): Promise<number | null> => {
      if (target.options.limits === false || chip.lacks?.includes(code) || chip.limits?.includes(code) === false)
        return null;
      if (!known.has(code)) known.set(code, await prober.word(code));
      return known.get(code) ?? null;
    };
    for (const limit of quantity.limits ?? []) {
      const found = await word(limit.code);
      if (found !== null) recordLimit(sensor, limit, found);
    }
    for (const [name, code] of Object.entries(quantity.ratings ?? {})) {
      const found = await word(code);
      const custom = found === null ? null : chip.ratings?.[code]?.(found);
      const rating = custom === undefined ? decodeWord(sensor, found) : custom;
      if (rating !== null && rating > 0) channel.limits = { ...channel.limits, [name]: rating };
    }
  }

  async #probeAccumulator(sensor: PmbusSensor, format: NumberFormat): Promise<void> {
    const { accumulator: code } = sensor.quantity;
    if (code === undefined) return;
    // The block's layout is proof enough. The status is not checked, as reading only a block's count can set an error.
    const block = await this.prober.readUnchecked(() => this.target.bus.link.readBlock(code));
    if (block && decodeAccumulator(block))
      this.#detected.accumulators.set(sensor, await this.formats.accumulatorFormat(code, format));
  }
}
