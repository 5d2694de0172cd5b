// Compiles, then checks the types and writes their declarations, which takes ten times as long.
import './compile.js';
import { join } from 'node:path';
import { FOLDERS, MANIFESTS, SOURCES, step } from './steps.js';

step('checked', {
  title: 'Checking types',
  inputs: [...MANIFESTS, ...SOURCES, 'tsconfig.base.json'],
  outputs: FOLDERS.map((folder) => join(folder, 'dist/.tsbuildinfo')),
  commands: [[process.execPath, 'node_modules/typescript/bin/tsc', '--build', ...FOLDERS]],
});
