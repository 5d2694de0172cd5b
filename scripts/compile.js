// Installs and compiles whatever is out of date: all that running Merlon needs. The types are left to build.js.
import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGES, PNPM, ROOT } from './pack/workspace.js';
import { FOLDERS, MANIFESTS, SOURCES, step } from './steps.js';

const EMPTY_LOCK = '{ "lockfileVersion": 3, "packages": { "": {} } }\n';

// `npm install` has been here, and pnpm cannot mend a tree that npm laid out.
if (existsSync(join(ROOT, 'node_modules/.package-lock.json'))) rmSync(join(ROOT, 'node_modules'), { recursive: true });
step('installed', {
  title: 'Installing dependencies',
  inputs: MANIFESTS,
  commands: [['npx', '--yes', PNPM, 'install', '--prod=false', '--config.confirmModulesPurge=false']],
});
linkPackages();
// With no lock file of its own, `npm install` starts from pnpm's tree, and crashes on it.
if (!existsSync(join(ROOT, 'package-lock.json'))) writeFileSync(join(ROOT, 'package-lock.json'), EMPTY_LOCK);

const ownScripts = FOLDERS.map((folder) => join(folder, 'build.js')).filter((path) => existsSync(join(ROOT, path)));
const scripts = [
  'scripts/strip-types.js',
  'scripts/bundle.js',
  'scripts/bundle-libraries.js',
  'scripts/assemble.js',
  ...ownScripts,
];
step('compiled', {
  title: 'Compiling',
  inputs: [...MANIFESTS, ...SOURCES, ...scripts, 'scripts/tune-bundle.js', 'tsconfig.base.json'],
  outputs: FOLDERS.map((folder) => join(folder, 'dist')),
  commands: scripts.map((script) => [process.execPath, script]),
});

// The root manifest cannot name them: it has to install where there is no workspace.
function linkPackages() {
  const scope = join(ROOT, 'node_modules/@merlon');
  mkdirSync(scope, { recursive: true });
  const linked = readdirSync(scope);
  for (const name of linked) if (!PACKAGES.includes(name)) rmSync(join(scope, name), { force: true });
  for (const name of PACKAGES) if (!linked.includes(name)) symlinkSync(`../../packages/${name}`, join(scope, name));
}
