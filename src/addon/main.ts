// The add-on's entry point.
import { disableOptimiser } from '../cli/process/v8-tuning.js';

disableOptimiser();
await import('./start.js');
