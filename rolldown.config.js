/**
 * Bundles the compiled command into dist/bin. Node.js takes about a millisecond to load a module,
 * and a command has hundreds. Each command stays a chunk of its own, which is read when it runs.
 */
import { relative } from 'node:path';
import { defineConfig } from 'rolldown';

const FOLDER = 'dist/bin';

/** Those with native code or files of their own, and those that no short command waits for. */
const UNBUNDLED = /^(koffi|level|abstract-level|memory-level|fastify|prom-client|net-snmp|echarts)($|\/)/;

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

export default defineConfig({
  input: { hpmm: 'dist/src/cli/main.js' },
  platform: 'node',
  external: UNBUNDLED,
  plugins: [keepPlaces],
  output: {
    dir: FOLDER,
    cleanDir: true,
    // CommonJS loads in less time than modules do.
    format: 'cjs',
    strict: true,
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name].cjs',
  },
});
