/**
 * Bundles the compiled command into dist/bin. Node.js takes about a millisecond to load a module,
 * and a command has hundreds. Each command stays a chunk of its own, which is read when it runs.
 */
import { readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { defineConfig } from 'rolldown';
import { licencesOf } from './scripts/licences.js';

const FOLDER = 'dist/bin';

/** Those with native code or files of their own, and those that no short command waits for. */
const UNBUNDLED =
  /^(koffi|level|abstract-level|memory-level|fastify|prom-client|net-snmp|echarts)($|\/)/;

const NOISE_PRIMITIVES = resolve('dist/src/overlay/noise-primitives.js');

/** Lets each of our modules find the files that lie beside its compiled form. */
const keepPlaces = {
  name: 'keep-places',
  transform: (code, path) =>
    path.includes('node_modules/', import.meta.dirname.length)
      ? null
      : code.replaceAll(
          'import.meta.url',
          `new URL('${relative(FOLDER, path)}', import.meta.url).href`,
        ),
};

/** V8 reads and parses a file in half the time if it is all ASCII. */
const keepAscii = {
  name: 'keep-ascii',
  renderChunk: (code) =>
    code.replace(
      /[\u0080-\uffff]/g,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
    ),
};

/** Lists the packages in this bundle, and in the dashboard's, which is built first. */
const keepLicences = {
  name: 'keep-licences',
  generateBundle(_options, bundle) {
    const dashboard = JSON.parse(readFileSync('dist/web-inputs.json', 'utf8'));
    const source = licencesOf([
      ...Object.values(bundle).flatMap(({ moduleIds = [] }) => moduleIds),
      ...Object.keys(dashboard.inputs),
    ]);
    this.emitFile({ type: 'asset', fileName: 'LICENSES.txt', source });
  },
};

export default defineConfig({
  input: { hpmm: 'dist/src/cli/main.js' },
  platform: 'node',
  external: UNBUNDLED,
  resolve: {
    alias: {
      '@chainsafe/as-chacha20poly1305': NOISE_PRIMITIVES,
      '@chainsafe/as-sha256': NOISE_PRIMITIVES,
    },
  },
  plugins: [keepPlaces, keepAscii, keepLicences],
  output: {
    dir: FOLDER,
    cleanDir: true,
    // CommonJS loads in less time than modules do.
    format: 'cjs',
    strict: true,
    comments: { legal: true, annotation: false, jsdoc: false },
    codeSplitting: {
      // What `analyze` shares with other commands would otherwise be twenty small files.
      groups: [
        {
          name: 'basics',
          // All that the table of commands shares with the core, so that help loads no core.
          test: /src\/(system\/(problem|text)|(detect\/|hierarchy\/\w+-)limits|capture\/capture)\.js/,
          priority: 2,
        },
        {
          name: 'core',
          // V8 inlines no call between chunks, so the readers of packets are with the decoders.
          test: /src\/(agent\/core|report\/merge|capture\/ring-reader|recording\/recording|station\/tree-view)\.js/,
          priority: 1,
        },
        { name: 'tables', test: /src\/cli\/(flow-table|incident-table|tree-drawing)\.js/ },
      ],
    },
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name].cjs',
  },
});
