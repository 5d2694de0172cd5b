// Assembles the skimmer.
import { readFileSync, writeFileSync } from 'node:fs';
import compile from 'watr/compile';

const here = (path) => new URL(path, import.meta.url);

writeFileSync(here('dist/skimmer.wasm'), compile(readFileSync(here('src/skimmer.wat'), 'utf8')));
