// Joins the modules that the program starts with into fewer files, since finding and linking them is a third of the start.
// What is loaded on demand stays in files of its own. Run after tsc, whose other output stays as it is.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, transform } from 'esbuild';

const dist = fileURLToPath(new URL('../dist', import.meta.url));
const forNode = { platform: 'node', target: 'node20', logLevel: 'warning' };

/** Native, or seldom needed: these are loaded from node_modules. None may be an ES module. */
const external = ['koffi', 'node-hid', 'convict', 'ws', 'socks'];

/** V8 keeps a file's source, and one wider character would double its size. */
const inLatin1 = (code) =>
  code.replace(/[\u0100-\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

const adapt = {
  name: 'adapt',
  setup(bundler) {
    // The MQTT client loads these timers for browsers, and uses Node's.
    bundler.onLoad({ filter: /node_modules\/worker-timers\// }, () => ({ contents: '', loader: 'js' }));
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(`${dist}/`)) return undefined;
      // A plain require is followed, and a module still finds the files that lie beside its original.
      const original = `require('node:url').pathToFileURL(__dirname + '/../${relative(dist, path)}')`;
      const contents = readFileSync(path, 'utf8')
        .replace(/^import \{ require \} from .*$/m, '')
        .replace(/^export const require = .*$/m, '')
        .replaceAll('import.meta.url', original);
      return { contents };
    });
  },
};

const { outputFiles } = await build({
  ...forNode,
  absWorkingDir: dist,
  entryPoints: ['cli/program.js'],
  outdir: 'bundle',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  splitting: true,
  format: 'esm',
  write: false,
  external,
  plugins: [adapt],
});

// Node loads CommonJS much faster, and esbuild splits only ES modules.
rmSync(`${dist}/bundle`, { recursive: true, force: true });
mkdirSync(`${dist}/bundle`);
for (const { path, text } of outputFiles) {
  const { code } = await transform(text, { ...forNode, format: 'cjs', supported: { 'dynamic-import': false } });
  const contents = text.match(/^\/\/ \S+\.js$/gm) ?? [];
  // The copy spares each call across files two getters. No export is ever reassigned.
  const plainExports = 'module.exports = { __esModule: true, ...module.exports };';
  writeFileSync(path, ["'use strict';", ...contents, inLatin1(code), plainExports].join('\n'));
}
writeFileSync(
  `${dist}/cli/program.js`,
  "import { createRequire } from 'node:module';\ncreateRequire(import.meta.url)('../bundle/program.cjs');\n",
);
