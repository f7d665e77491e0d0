import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each layer, and the layers that it must not import. */
const layers = {
  'src/{util,model,schema,codecs}': ['transport', 'drivers', 'core', 'state', 'outputs', 'config', 'simulators', 'cli'],
  'src/{transport,state}': ['drivers', 'core', 'outputs', 'config', 'simulators', 'cli'],
  'src/drivers': ['core', 'state', 'outputs', 'config', 'simulators', 'cli'],
  'src/core': ['outputs', 'simulators', 'cli'],
  'src/outputs': ['transport', 'drivers', 'simulators', 'cli'],
  // A simulator that borrowed a driver's tables would share its mistakes.
  'src/simulators': ['drivers', 'core', 'outputs', 'cli'],
};

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['src/web/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
  Object.entries(layers).map(([folder, forbidden]) => ({
    files: [`${folder}/**`],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: `^(\\.\\./)+(${forbidden.join('|')})/`, message: 'Dependencies point one way.' }] },
      ],
    },
  })),
);
