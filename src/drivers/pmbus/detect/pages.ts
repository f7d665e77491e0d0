import { orNull } from '../../../transport/i2c/link.js';
import type { IdentifiedChip, DetectionTarget, PagePlan } from '../chips/profile.js';
import { perPhase, quantities } from '../standard/quantities.js';
import { PmbusCommand } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readIfPresent } from '../wire/verified-reads.js';

/** Finds the pages of a chip whose profile lists none, by selecting each in turn until one does not read back. */
async function findPages({ bus, options }: DetectionTarget): Promise<number[]> {
  const { pages, page_list } = options;
  if (page_list) return page_list;
  if (pages && pages > 1) return Array.from({ length: pages }, (_, page) => page);
  const current = await readIfPresent(bus, () => bus.link.readByte(PmbusCommand.page));
  if (current === null) return [0];
  if (pages) {
    // A chip that was left on another page has several, so page 0 has to be selected although only one is wanted.
    bus.paged = current !== 0 && current !== 0xff;
    return [0];
  }

  const found = [0];
  while (found.length < 32) {
    if (!(await bus.trySelect(found.length)) && !(await retrySelect(bus, found.length))) break;
    found.push(found.length);
  }
  // A chip without PAGE may read it as all ones. Every other chip has to return to page 0.
  if (!(await bus.trySelect(0)) && current < 32 && !(await retrySelect(bus, 0))) {
    throw new Error(`the chip does not return to page 0; if it is write-protected, set "page_list: [${current}]"`);
  }
  return found;
}

async function retrySelect(bus: PagedBus, page: number): Promise<boolean> {
  // The ping starts from page 0, because the current page may have no status register.
  await bus.trySelect(0);
  await bus.ping();
  return bus.trySelect(page);
}

/** A wrong "no status" would hide a page's alarms for months, so the status must fail three times while PAGE works. */
async function lacksStatus(bus: PagedBus, page: number): Promise<boolean> {
  for (let attempt = 0; attempt < 3; attempt++) {
    if ((await bus.read(page, () => orNull(bus.status()))) !== null) return false;
  }
  return true;
}

/** Returns the pages to read, from the config, else the chip's profile, else a search, and sets the bus up for them. */
export async function planPages(target: DetectionTarget, layout: IdentifiedChip): Promise<readonly PagePlan[]> {
  const { bus, options } = target;
  const listed = Array.from(options.page_readings, ([page, names]) => ({
    page: Number(page),
    readings: [...new Set(names)].map((name) => perPhase(quantities[name])),
  }));
  const known = listed.length > 0 ? listed : (options.pages ?? options.page_list) ? undefined : layout.pages;
  const plans: readonly PagePlan[] = known ?? (await findPages(target)).map((page) => ({ page }));
  bus.paged ||= plans.some(({ page }) => page !== 0);
  for (const { page, status } of plans) {
    if (page !== 0 && !status && bus.hasStatus(page) && (await lacksStatus(bus, page)))
      bus.pagesWithoutStatus.add(page);
  }
  return plans;
}
