// Writes each source file to dist as JavaScript.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { FOLDERS } from './steps.js';

for (const folder of FOLDERS) {
  const [outbase, outdir] = ['src', 'dist'].map((name) => join(folder, name));
  // Nothing else would delete the output of a source file that has gone.
  for (const file of existsSync(outdir) ? readdirSync(outdir, { recursive: true }) : []) {
    if (file.endsWith('.js')) rmSync(join(outdir, file));
  }
  await build({ entryPoints: [`${outbase}/**/*.ts`], outbase, outdir, format: 'esm', target: 'node20.19' });
}
