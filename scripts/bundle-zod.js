// Makes one file of zod's hundred modules. It holds the parts that most schemas are made of, since the others would more
// than double the time it takes to load. Those come from a second, whole copy when first used, which zod is built to allow.
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';

const USUAL = `
  array boolean coerce custom enum int iso literal looseObject number object preprocess record strictObject string tuple union unknown
  url NEVER ZodArray ZodLiteral ZodObject ZodUnion`.match(/\w+/g);

const { z } = await import('../packages/core/node_modules/zod/index.js');
const others = Object.keys(z).filter((name) => !USUAL.includes(name));

// CommonJS, since Node 22 could not `require` a module before 22.12.
await bundle('zod-whole.cjs', 'cjs', "export { z } from 'zod';");
await bundle(
  'zod.js',
  'esm',
  `import * as zod from 'zod';
  export const z = { ${USUAL.map((name) => `${name}: zod.${name}`).join()} };
  let whole;
  const load = () => (whole ??= process.getBuiltinModule('node:module').createRequire(import.meta.url)('./zod-whole.cjs').z);
  for (const name of ${JSON.stringify(others)}) Object.defineProperty(z, name, { enumerable: true, get: () => load()[name] });`,
);

function bundle(file, format, contents) {
  return build({
    stdin: { contents, resolveDir: 'packages/core' },
    outfile: `packages/core/dist/${file}`,
    bundle: true,
    minify: true,
    format,
    platform: 'node',
    target: 'node20.19',
    banner: { js: `/* zod\n\n${readFileSync('packages/core/node_modules/zod/LICENSE', 'utf8')}*/` },
    plugins: [
      {
        name: 'english-only',
        setup: ({ onLoad }) =>
          onLoad({ filter: /locales.index\.js$/ }, () => ({ contents: "export { default as en } from './en.js';" })),
      },
    ],
  });
}
