import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import regexp from 'eslint-plugin-regexp';
import ts from 'typescript-eslint';
import { noImportCycles } from './scripts/no-import-cycles.js';

/** A folder of lib/ imports only from those before it. */
const LAYERS =
  'values rules sources customerio store receiver delivery warehouse files stack operator local inspector cli'.split(
    ' ',
  );
/** And a stage of the consumer, only from earlier stages. */
const STAGES = ['1-screen', '2-plan', '3-suppress', '4-order', '5-send', '6-finish'];
const after = (names, name) => names.slice(names.indexOf(name) + 1);

const restrict = (files, ...patterns) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});
const folders = (names) => ({
  regex: `^\\..*/(${[...names, 'bin', 'functions', 'test'].join('|')})/|^(\\.\\./)+(lib/)?(index|cdk)\\.js$`,
  message: `Imports run one way: ${LAYERS.join(' < ')}.`,
});
const awsSdk = { regex: '^@aws-sdk/client-', message: 'The functions reach AWS through lib/store only.' };
const mayUseAws = ['store', 'operator', 'local'];

export default defineConfig(
  { ignores: ['dist', 'cdk.out', '.smp-relay'] },
  js.configs.recommended,
  ts.configs.recommended,
  { rules: { 'no-undef': 'off' } },
  {
    files: ['{bin,functions,lib}/**/*.{ts,tsx}', 'relay.config.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { regexp, relay: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'relay/no-import-cycles': 'error',
      // A pattern may meet a stranger's text, so none may take worse than linear time.
      'regexp/no-super-linear-backtracking': ['error', { report: 'potential' }],
      'regexp/no-super-linear-move': ['error', { report: 'potential', ignorePartial: false }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  LAYERS.map((layer) =>
    restrict(`lib/${layer}/**`, folders(after(LAYERS, layer)), ...(mayUseAws.includes(layer) ? [] : [awsSdk])),
  ),
  STAGES.map((stage) =>
    restrict(`lib/delivery/${stage}/**`, folders([...after(STAGES, stage), ...after(LAYERS, 'delivery')]), awsSdk),
  ),
  restrict(
    'lib/inspector/**',
    folders(LAYERS.filter((layer) => !['values', 'operator', 'inspector'].includes(layer))),
    awsSdk,
  ),
  restrict('functions/**', folders(after(LAYERS, 'files')), awsSdk),
  {
    files: ['lib/{files,operator}/**'],
    rules: {
      'no-console': 'error',
      'no-restricted-properties': [
        'error',
        ...['stdout', 'stderr', 'on', 'exit'].map((property) => ({
          object: 'process',
          property,
          message: 'Only lib/cli talks to the terminal.',
        })),
      ],
    },
  },
);
