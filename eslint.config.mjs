import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import imports, { createNodeResolver } from 'eslint-plugin-import-x';
import globals from 'globals';
import ts from 'typescript-eslint';

/** The files at the top of lib that also run in browsers, and import nothing from lib. */
const PORTABLE = ['errors.ts', 'shared.ts'];
/** The files at the top of lib, which import no folder. */
const BASE = [
  ...PORTABLE,
  'builtin.ts',
  'call-hooks.ts',
  'edit-distance.ts',
  'native.ts',
  'keeper-hooks.ts',
  'other-work.ts',
  'package-of.ts',
  'stack-room.ts',
  'timers.ts',
  'validate.ts',
  'warn-once.ts',
  'worker-hooks.ts',
];
/** What the folders of lib/farm may all import. */
const FARM = [
  ...BASE,
  'codec',
  'worker/protocol.ts',
  'farm/types.ts',
  'farm/settings.ts',
  'farm/default-size.ts',
  'farm/diagnostics.ts',
  'farm/keep',
  'farm/option-warnings',
  'farm/node-options.ts',
  'farm/id-table.ts',
  'farm/timer-queue.ts',
  'farm/coalesced-task.ts',
];

/**
 * What each part of lib may import, besides itself. docs/architecture.md says what the parts are.
 */
const MAY_IMPORT = {
  ...Object.fromEntries(BASE.map((file) => [file, BASE])),
  ...Object.fromEntries(PORTABLE.map((file) => [file, []])),
  soft: PORTABLE,
  runners: [...BASE, 'soft'],
  node: [...BASE, 'soft', 'runners'],
  browser: [...PORTABLE, 'soft', 'runners'],
  entries: [...PORTABLE, 'runners', 'node'],
  codec: BASE,
  transform: BASE,
  worker: [...BASE, 'codec', 'soft', 'farm/types.ts'],
  'farm/types.ts': [],
  'farm/settings.ts': FARM,
  'farm/option-warnings': [...BASE, 'farm/types.ts', 'farm/node-options.ts'],
  'farm/keep': [...FARM, 'farm/workers'],
  'farm/node-options.ts': [],
  'farm/default-size.ts': BASE,
  'farm/diagnostics.ts': [...BASE, 'farm/call', 'farm/workers'],
  'farm/id-table.ts': [],
  'farm/timer-queue.ts': BASE,
  'farm/coalesced-task.ts': [],
  'farm/call': [...FARM, 'soft/context.ts', 'soft/recorder.ts', 'node/recorder.ts'],
  'farm/workers': [...FARM],
  'farm/driver.ts': [...FARM, 'farm/call'],
  'farm/stats.ts': [...FARM, 'farm/call'],
  'farm/queues': [...FARM, 'farm/call', 'farm/driver.ts'],
  'farm/transport': [...FARM, 'farm/call', 'farm/driver.ts', 'farm/queues', 'farm/workers'],
  'farm/farm.ts': [
    ...FARM,
    'farm/call',
    'farm/driver.ts',
    'farm/queues',
    'farm/stats.ts',
    'farm/transport',
  ],
  'farm/api': [
    ...FARM,
    'farm/call',
    'farm/driver.ts',
    'farm/farm.ts',
    'farm/queues',
    'worker/parent.ts',
  ],
  remote: [...BASE, 'codec', 'farm', 'node/recorder.ts'],
  'jest-tools': [...BASE, 'farm/api', 'farm/keep', 'farm/settings.ts'],
};

const zones = Object.entries(MAY_IMPORT).map(([part, allowed]) => ({
  target: `lib/${part}`,
  from: 'lib',
  except: [...new Set([part, ...allowed])],
  message: `lib/${part} may import only: ${allowed.join(', ')}`,
}));

export default defineConfig(
  globalIgnores(['dist/', 'target/', 'binding.d.ts']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['examples/storybook/**'], languageOptions: { globals: globals.browser } },
  { files: ['**/*.js', '**/*.cjs'], languageOptions: { sourceType: 'commonjs' } },
  {
    files: ['**/*.ts', '**/*.mts'],
    extends: [ts.configs.recommended],
    // Modules that few programs need are loaded with `require` at their first use.
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['lib/**'],
    plugins: { imports },
    settings: {
      'import-x/resolver-next': [
        createNodeResolver({
          extensions: ['.ts'],
          extensionAlias: { '.js': ['.ts'], '.mjs': ['.mts'] },
        }),
      ],
    },
    rules: { 'imports/no-restricted-paths': ['error', { basePath: import.meta.dirname, zones }] },
  },
  {
    // The core of soft assertions also runs in browsers, so it reaches Node only through
    // `Platform`.
    files: ['lib/soft/**', ...PORTABLE.map((file) => `lib/${file}`)],
    rules: {
      '@typescript-eslint/no-require-imports': 'error',
      'no-restricted-imports': ['error', { patterns: [{ regex: '^[^.]' }] }],
      'no-restricted-globals': [
        'error',
        'process',
        'Buffer',
        '__dirname',
        'setTimeout',
        'setImmediate',
      ],
    },
  },
);
