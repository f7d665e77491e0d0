import type { Driver } from '../driver.js';

export const hwmonDrivers: readonly Driver[] = [];
