// Makes one small file of each library that the start of a command would otherwise wait for.
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';

// The parts of zod that most schemas are made of. The others would more than double the time it takes to load, so they
// come from a second, whole copy when first used, which zod is built to allow.
const USUAL = `
  array boolean coerce custom enum int iso literal looseObject number object preprocess record strictObject string tuple union unknown
  url NEVER ZodArray ZodLiteral ZodObject ZodUnion`.match(/\w+/g);

const { z } = await import('../packages/core/node_modules/zod/index.js');
const others = Object.keys(z).filter((name) => !USUAL.includes(name));

const ZOD = {
  library: 'zod',
  folder: 'packages/core',
  setup: ({ onLoad }) =>
    onLoad({ filter: /locales.index\.js$/ }, () => ({ contents: "export { default as en } from './en.js';" })),
};

const COMMANDER = {
  library: 'commander',
  folder: 'packages/cli',
  // A module has no `require`. Only commands that are programs of their own need child_process, and Merlon has none.
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:/ }, ({ path }) => ({ path, namespace: 'built-in' }));
    onLoad({ filter: /./, namespace: 'built-in' }, ({ path }) => ({
      contents: path === 'node:child_process' ? '' : `module.exports = process.getBuiltinModule('${path}');`,
    }));
  },
};

// CommonJS, since Node 22 could not `require` a module before 22.12.
await bundle(ZOD, 'zod-whole.cjs', "export { z } from 'zod';");
await bundle(
  ZOD,
  'zod.js',
  `import * as zod from 'zod';
  export const z = { ${USUAL.map((name) => `${name}: zod.${name}`).join()} };
  let whole;
  const load = () => (whole ??= process.getBuiltinModule('node:module').createRequire(import.meta.url)('./zod-whole.cjs').z);
  for (const name of ${JSON.stringify(others)}) Object.defineProperty(z, name, { enumerable: true, get: () => load()[name] });`,
);
await bundle(COMMANDER, 'commander.js', "export { Command, CommanderError, Option } from 'commander';");

function bundle({ library, folder, setup }, file, contents) {
  return build({
    stdin: { contents, resolveDir: folder },
    outfile: `${folder}/dist/${file}`,
    bundle: true,
    minify: true,
    format: file.endsWith('.cjs') ? 'cjs' : 'esm',
    platform: 'node',
    target: 'node20.19',
    banner: { js: `/* ${library}\n\n${readFileSync(`${folder}/node_modules/${library}/LICENSE`, 'utf8')}*/` },
    plugins: [{ name: library, setup }],
  });
}
