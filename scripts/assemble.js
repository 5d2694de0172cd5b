// Turns each WebAssembly text at the top of a package's src into its binary form in dist.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import compile from 'watr/compile';
import { SOURCES } from './steps.js';

for (const path of SOURCES.filter((path) => path.endsWith('.wat')))
  writeFileSync(join(path, '../../dist', `${basename(path, '.wat')}.wasm`), compile(readFileSync(path, 'utf8')));
