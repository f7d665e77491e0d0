import type { SceneBuilder } from './scene.js';

export const pmbusScenes: readonly SceneBuilder[] = [];
