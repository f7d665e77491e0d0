import { isRecord, parseJson } from '../../util/json.js';
import type { Discovery } from './discovery.js';

/** Home Assistant skips components if a new config arrives while it is still setting up the previous one. */
const configGapMs = 3000;

/** The platform of each component in a discovery message, by its key. */
export function componentPlatforms(payload: string): Map<string, string> {
  const message = parseJson(payload);
  const platforms = new Map<string, string>();
  if (!isRecord(message) || !isRecord(message.components)) return platforms;
  for (const [key, entity] of Object.entries(message.components))
    if (isRecord(entity) && typeof entity.platform === 'string') platforms.set(key, entity.platform);
  return platforms;
}

/** Reduces the chosen components of a discovery message to their platform, which makes Home Assistant remove them. */
export function withComponentsRemoved(
  payload: string,
  shouldRemove: (key: string) => boolean = () => true,
): string | undefined {
  const message = parseJson(payload);
  if (!isRecord(message) || !isRecord(message.components)) return undefined;
  for (const [key, platform] of componentPlatforms(payload))
    if (shouldRemove(key)) message.components[key] = { platform };
  return JSON.stringify(message);
}

/** Keeps one device's discovery message up to date, and removes the components that it no longer has. */
export class Announcer {
  /** The platform of each component that Home Assistant may have, by its key. */
  #announced = new Map<string, string>();
  #announcedAt = -Infinity;

  /** Adds the components that an earlier run announced. Returns whether any of them is new. */
  addAnnounced(platforms: ReadonlyMap<string, string>): boolean {
    const before = this.#announced.size;
    this.#announced = new Map([...platforms, ...this.#announced]);
    return this.#announced.size > before;
  }

  /** Whether Home Assistant may hold this component. */
  has(key: string): boolean {
    return this.#announced.has(key);
  }

  /** Returns the message to publish now, if there is one, and the time after which to call this again, if any. */
  announce(message: Discovery): { payload?: string; againInMs?: number } {
    const now = performance.now();
    if (now < this.#announcedAt + configGapMs) return { againInMs: this.#announcedAt + configGapMs - now };
    const present = new Map(Object.entries(message.components).map(([key, { platform }]) => [key, platform]));
    // Home Assistant keeps a component that is just left out, so it is sent once with only its platform.
    const removed = [...this.#announced].filter(([key]) => !present.has(key));
    for (const [key, platform] of removed) message.components[key] = { platform };
    this.#announced = present;
    this.#announcedAt = now;
    return { payload: JSON.stringify(message), againInMs: removed.length > 0 ? configGapMs : undefined };
  }
}
