// Replaces the entry points that every scan and command loads with bundles. Node takes most of a millisecond for each
// module, and these have some 150 between them.
import { writeFileSync } from 'node:fs';
import { build } from 'esbuild';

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

for (const [name, entries] of Object.entries(ENTRIES)) {
  const { outputFiles } = await build({
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    write: false,
    entryPoints: entries.map((entry) => `packages/${name}/src/${entry}.ts`),
    outdir: `packages/${name}/dist`,
    splitting: true,
    chunkNames: 'chunk-[hash]',
    packages: 'external',
    plugins: [
      {
        name: 'zod-apart',
        setup: ({ onResolve }) =>
          onResolve({ filter: /^\.\.?\/zod\.js$/ }, () => ({ path: './zod.js', external: true })),
      },
    ],
  });
  for (const { path, text } of outputFiles) writeFileSync(path, withConstants(text));
}

// esbuild turns each top-level `const` into a `var`, which V8 must then load and check anew at every use.
function withConstants(code) {
  const assigned = new Set(
    code.match(/(?<!(?:var|let|const) |[.#\w])\w+(?= (?:[-+*|&?]{1,2})?= |\+\+|--)|(?<=\+\+|--)\w+/g),
  );
  return code.replace(/^var (\w+) = /gm, (start, name) => (assigned.has(name) ? start : `const ${name} = `));
}
