import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Source files matching `files` may import, of Merlon's packages, only the entry points in `allowed`. */
function mayImport(files, allowed) {
  const others = {
    regex: `^@merlon/(?!(?:${allowed.join('|')})$)`,
    message: 'See "Packages" in docs/architecture.md.',
  };
  const byPath = { regex: '(?:^|/)\\.\\./(?:packages/)?[^./][^/]*/(?:src|dist)/', message: 'Import packages by name.' };
  return { files: [files], rules: { 'no-restricted-imports': ['error', { patterns: [others, byPath] }] } };
}

export default defineConfig(
  { ignores: ['**/dist/'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['packages/*/src/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: 'tsconfig.lint.json', tsconfigRootDir: import.meta.dirname } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  mayImport('packages/*/src/**', ['core', 'patterns', 'linux', 'linux/firewall']),
  mayImport('packages/notifier-*/src/**', ['core', 'alerts']),
  mayImport('packages/{detector-fail2ban,import}/src/**', ['core', 'fail2ban-config']),
  mayImport('packages/store-*/src/**', ['core', 'sql']),
  mayImport('packages/core/src/**', []),
  mayImport('packages/{cli,testkit}/src/**', ['core', 'core/host', 'core/basics']),
);
