import { I2cError, type I2cBackend } from '../../transport/i2c/backend.js';
import { SmbusLink } from '../../transport/i2c/link.js';
import type { Session, SessionContext } from '../driver.js';
import { buildModel } from './build-model.js';
import { chips } from './chips/index.js';
import type { ChipProfile, DetectionTarget } from './chips/profile.js';
import { Formats } from './detect/formats.js';
import { readIdentity } from './detect/identity.js';
import { readProtection, setUpLink } from './detect/link-setup.js';
import { planPages } from './detect/pages.js';
import { Prober } from './detect/prober.js';
import { RegisterDetection } from './detect/registers.js';
import { LatchedFaults } from './device/latched-faults.js';
import { anyProtection, ChipModel } from './device/model.js';
import { SetupVerifier } from './device/setup-verifier.js';
import { discoveredId, isEepromAddress, type Options } from './options/options.js';
import { PmbusSession } from './session.js';
import { writeGuard } from './standard/allowed-writes.js';
import { statusRegisters } from './standard/status.js';
import { PmbusCommand } from './wire/commands.js';
import { PagedBus } from './wire/paged-bus.js';
import { readIfPresent } from './wire/verified-reads.js';

const revisions: Partial<Record<number, string>> = { 0x00: '1.0', 0x11: '1.1', 0x22: '1.2', 0x33: '1.3', 0x44: '1.4' };

async function detect(target: DetectionTarget, chip: ChipProfile): Promise<Session> {
  const { bus, options, context } = target;
  const capability = await setUpLink(target, chip);
  const layout = (await chip.identify?.(target)) ?? {};
  const protection = chip.noWriteProtect ? null : await readProtection(bus);
  const revision = revisions[(await readIfPresent(bus, () => bus.byte(PmbusCommand.revision))) ?? -1];
  const isProtected = ((protection ?? 0) & anyProtection) !== 0;
  const mayClear = options.auto_clear && !context.passive && !isProtected;

  const plans = await planPages(target, layout);
  const firstPage = plans[0]?.page ?? 0;
  const latches = new LatchedFaults(bus, context, mayClear);
  latches.clearsSingleBits = revision !== undefined && revision >= '1.2';
  for (const { page, status } of plans) {
    if (bus.hasStatus(page)) latches.registers.set(page, status ?? Object.values(statusRegisters));
  }
  const prober = new Prober(bus, latches, context, options.status_check ?? !chip.skipStatusCheck);
  const formats = new Formats(bus, prober, options, chip, layout.formats);
  if (chip.useCoefficients) formats.general = 'direct';
  else if (capability & 0x08 && revision !== undefined && revision >= '1.3') formats.general = 'ieee_half';

  const identity = layout.identity ?? (await bus.read(firstPage, () => readIdentity(bus)));
  if (options.chip === 'generic' && identity.model?.startsWith('ADM1272')) {
    throw new Error('this is an ADM1272, whose numbers are not standard; set "chip: adm1272" and "shunt"');
  }
  const detected = await new RegisterDetection(target, chip, prober, formats).run(plans);
  for (const [page, registers] of detected.status) latches.registers.set(page, registers);
  const unitId = [discoveredId(options), identity.model ?? '', identity.serial ?? ''].join('/');
  const model = new ChipModel(unitId, bus, context, plans.length > 1);
  await buildModel(model, detected, latches, { ...chip, extend: layout.extend });
  await prober.clearProbeErrors();

  const details = { ...identity.details, pages: plans.length, pec: bus.link.pec, write_protected: isProtected };
  const setup = [...(layout.setup ?? []), ...detected.setup].filter(({ page }) => model.pages.has(page));
  return new PmbusSession(model, latches, new SetupVerifier(bus, setup), {
    identity: {
      ...identity,
      manufacturer: identity.manufacturer ?? chip.manufacturer,
      model: identity.model ?? (options.chip === 'generic' ? undefined : options.chip.toUpperCase()),
      details: { ...details, ...(revision && { pmbus_revision: revision }) },
    },
    firstPage,
    hasWriteProtect: protection !== null,
    isIncomplete: prober.isIncomplete,
  });
}

/** Opens the chip at the configured address, detects its registers, and returns a session that polls them. */
export async function openPmbus(i2c: I2cBackend, options: Options, context: SessionContext): Promise<Session> {
  const chip = chips[options.chip];
  const link = new SmbusLink(await i2c.open(options.bus, options.address), {
    address: options.address,
    timeout: context.timeout ?? 5000,
    gap: Math.max(options.delay ?? 0, chip.gap ?? 0),
    writeGap: chip.writeGap ?? 0,
    guard: writeGuard(chip.writes ?? [], context.passive),
    log: context.log,
  });
  try {
    const bus = new PagedBus(link, Math.max(options.page_delay ?? 0, chip.pageGap ?? 0));
    return await detect({ bus, options, context }, chip);
  } catch (error) {
    link.close();
    if (!(error instanceof I2cError)) throw error;
    const mayBeBlocked = isEepromAddress(options.address) && !link.supports('plain');
    const hint = mayBeBlocked
      ? `; a PC may bar all writes to this address (see "SPD Write Disable" in the kernel's log)`
      : '';
    throw new Error(`detection failed (${error.message}); check "chip", "pages" and the wiring${hint}`, {
      cause: error,
    });
  }
}
