import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** The folders of src/ that each folder may import from. */
const knowing = ['packet', 'payload', 'control', 'detect'];
const layers = {
  packet: [],
  infer: [...knowing, 'report', 'system'],
  payload: ['packet'],
  control: ['packet'],
  detect: ['packet', 'payload', 'control'],
  report: [...knowing, 'system'],
  hierarchy: [...knowing, 'report', 'infer'],
  system: [],
  http: ['packet', 'system'],
  capture: ['packet', 'system'],
  recording: ['packet', 'system'],
  overlay: ['packet', 'report', 'hierarchy', 'system'],
  probe: ['packet', 'hierarchy', 'system', 'capture'],
  snmp: ['packet', 'hierarchy', 'system', 'capture', 'probe'],
  agent: [
    ...knowing,
    'report',
    'hierarchy',
    'system',
    'capture',
    'overlay',
    'probe',
    'http',
    'snmp',
  ],
  station: [...knowing, 'report', 'hierarchy', 'system', 'overlay', 'http', 'infer'],
  analyze: [...knowing, 'infer', 'report', 'hierarchy', 'system', 'recording', 'agent', 'station'],
  library: ['packet', 'report', 'system', 'overlay', 'station', 'analyze'],
  doctor: [...knowing, 'report', 'hierarchy', 'system', 'capture', 'overlay', 'http', 'snmp'],
};

/** The code that the live agent and virtual time share. It may do no I/O and read no clock. */
const pure = {
  packet: ['*'],
  payload: ['*'],
  control: ['*'],
  detect: ['*'],
  hierarchy: ['*'],
  infer: ['*', '*/*'],
  report: [
    'finding',
    'limits',
    'incident',
    'incident-book',
    'merge',
    'story',
    'page',
    'links',
    'outage-around',
    'sentences',
    'tally',
    'causes',
    'holdback',
    'thresholds',
    'names',
    'course*',
    'summary',
    'warning*',
    'storm-*',
    'unreachables',
    'autonomous-systems',
  ],
  probe: ['ending', 'hop-loss', 'mrinfo-answer', 'paths'],
  agent: [
    'core',
    'border',
    'registration',
    'pim-routers',
    'poll*',
    'status*',
    'readings',
    'test-sight',
    'tomography',
    'triage',
    'xr-member',
    'xr-reporter',
  ],
  station: [
    'directory',
    'candidates',
    'tree-view',
    'flow-view',
    'join-warnings',
    'storm-desk',
    'storm-place',
    'labels',
    'whereabouts',
    'kin',
    'replay-gate',
  ],
  analyze: ['census', 'clocks', 'lineage', 'place'],
};

/** `up` leads from a file to src/. */
const upwards = (folder, up = '../') => ({
  group: [...Object.keys(layers), 'cli']
    .filter((other) => other !== folder && !layers[folder].includes(other))
    .map((other) => `${up}${other}/*`)
    .concat(`${up}../*`),
  message: 'Imports point one way: see docs/architecture.md.',
});

const io = {
  regex: String.raw`^(?!\.|zod$|ipaddr\.js$|node:(crypto|zlib)$)|/system/(?!text)|/capture/|/(journal|replay|overlay)\.ts$`,
  message: 'The core does no I/O.',
};

export default defineConfig(
  { ignores: ['**/dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts', 'sim/**/*.ts', 'bench/**/*.ts', 'web/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { project: ['tsconfig.json', 'web/tsconfig.json'] } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
    },
  },
  { files: ['{test,fuzz}/**/*.ts'], extends: [ts.configs.recommended] },
  ...Object.keys(layers).map((folder) => ({
    files: [`src/${folder}/*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns: [upwards(folder)] }] },
  })),
  ...['station', 'probe', 'snmp'].map((folder) => ({
    files: [`src/${folder}/*/*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns: [upwards(folder, '../../')] }] },
  })),
  ...Object.entries(pure).map(([folder, names]) => ({
    files: names.map((name) => `src/${folder}/${name}.ts`),
    rules: {
      'no-restricted-imports': ['error', { patterns: [upwards(folder), io] }],
      'no-restricted-globals': [
        'error',
        ...['process', 'console', 'fetch', 'performance'],
        ...['setTimeout', 'setInterval', 'setImmediate'],
      ],
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now' },
        { object: 'Math', property: 'random' },
      ],
    },
  })),
);
