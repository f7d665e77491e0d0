import type { SceneBuilder } from './scene.js';

export const hwmonScenes: readonly SceneBuilder[] = [];
