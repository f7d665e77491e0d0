import * as boards from './boards.js';
import * as controllers from './controllers.js';
import * as governed from './governed.js';
import * as gpusAndLaptops from './gpus-and-laptops.js';

export const models = { ...boards, ...controllers, ...governed, ...gpusAndLaptops };
