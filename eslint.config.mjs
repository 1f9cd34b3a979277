import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

export default defineConfig(
  globalIgnores(['dist/', 'target/', 'binding.d.ts']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.js', '**/*.cjs'], languageOptions: { sourceType: 'commonjs' } },
  {
    files: ['**/*.ts', '**/*.mts'],
    extends: [ts.configs.recommended],
    // Modules that few runs need are required late.
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
);
