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
  #gapTimer: NodeJS.Timeout | undefined;
  #announceAgain = false;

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

  announce(build: () => Discovery, publish: (payload: string) => void): void {
    this.#announceAgain = this.#gapTimer !== undefined;
    if (this.#announceAgain) return;
    const message = build();
    const present = new Map(Object.entries(message.components).map(([key, { platform }]) => [key, platform]));
    // Home Assistant keeps a component that is just left out, so send it once with only its platform.
    for (const [key, platform] of this.#announced) {
      if (present.has(key)) continue;
      message.components[key] = { platform };
      this.#announceAgain = true;
    }
    this.#announced = present;
    publish(JSON.stringify(message));
    this.#gapTimer = setTimeout(() => {
      this.#gapTimer = undefined;
      if (this.#announceAgain) this.announce(build, publish);
    }, configGapMs);
  }

  /** Call when the connection ends. */
  cancel(): void {
    clearTimeout(this.#gapTimer);
    this.#gapTimer = undefined;
  }
}
