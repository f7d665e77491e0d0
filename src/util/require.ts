import { createRequire } from 'node:module';

/** Loads a CommonJS package. Through `import`, Node also parses its source for exports, which costs megabytes. */
export const require = createRequire(import.meta.url);

export const { version } = require('../../package.json') as { version: string };
