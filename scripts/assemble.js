// Turns each WebAssembly text at the top of a package's src into its binary form in dist.
import { readFileSync, writeFileSync } from 'node:fs';
import compile from 'watr/compile';
import { SOURCES } from './steps.js';

for (const path of SOURCES.filter((path) => path.endsWith('.wat')))
  writeFileSync(path.replace(/src(.\w+)\.wat$/, 'dist$1.wasm'), compile(readFileSync(path, 'utf8')));
