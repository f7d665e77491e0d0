import { defineConfig } from 'vitest/config';

/** Suites that need system packages. Each has its own npm script, which installs them. */
const slowSuites = ['kernel', 'interop', 'system', 'bench', 'install'];

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/slow/**'],
          testTimeout: 30_000,
          maxWorkers: 3,
        },
      },
      ...slowSuites.map((name) => ({
        test: {
          name,
          include: [`test/slow/${name}/**/*.test.ts`],
          testTimeout: 300_000,
          hookTimeout: 300_000,
          fileParallelism: false,
        },
      })),
    ],
  },
});
