import type { Driver } from '../driver.js';

export const pmbusDrivers: readonly Driver[] = [];
