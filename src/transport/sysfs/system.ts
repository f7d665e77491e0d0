import type { SysfsBackend } from './backend.js';

export function systemSysfs(root: string): SysfsBackend {
  return { stuck: false, close: () => void root };
}
