// Replaces the entry points that every scan and command loads with bundles. Node takes most of a millisecond for each
// module, and these have some 150 between them.
import { writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'esbuild';
import { tuned } from './tune-bundle.js';

const ENTRIES = {
  core: ['index', 'host', 'basics'],
  cli: ['main'],
  'detector-logs': ['index'],
  'detector-http': ['index'],
  'detector-fail2ban': ['index'],
  'fail2ban-config': ['index'],
  patterns: ['index'],
  'policy-escalation': ['index'],
};

// These are files of their own, at the top of their package's `dist`.
const APART = /^\.\.?\/(zod|commander|scan)\.js$/;

for (const [name, entries] of Object.entries(ENTRIES)) await bundle(name, entries, true);
// With its own copy of what it shares with other commands, which would be five more modules.
await bundle('cli', ['commands/scan'], false);

async function bundle(name, entries, splitting) {
  const { outputFiles } = await build({
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    write: false,
    entryPoints: entries.map((entry) => `packages/${name}/src/${entry}.ts`),
    outdir: `packages/${name}/dist`,
    splitting,
    chunkNames: 'chunk-[hash]',
    packages: 'external',
    plugins: [
      {
        name: 'apart',
        setup: ({ onResolve }) =>
          onResolve({ filter: APART }, ({ path }) => ({ path: `./${basename(path)}`, external: true })),
      },
    ],
  });
  for (const { path, text } of outputFiles) writeFileSync(path, tuned(text));
}
