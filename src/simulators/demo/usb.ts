import type { SceneBuilder } from './scene.js';

export const usbScenes: readonly SceneBuilder[] = [];
