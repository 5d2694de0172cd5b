// Fetches what the tests of installing will ask npm for, so that they run offline.
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { folderOf, PACKAGES, PNPM, readManifest, ROOT, writeManifest } from './pack/workspace.js';

const dependencies = [...PACKAGES.map(folderOf), ROOT]
  .map(readManifest)
  .flatMap((manifest) => Object.entries({ ...manifest.dependencies, ...manifest.devDependencies }))
  .filter(([name]) => !name.startsWith('@merlon/'));

// It lies in the cache, so that it goes when that is cleaned.
const wanted = createHash('sha256')
  .update(JSON.stringify([PNPM, dependencies]))
  .digest('hex');
const marker = join((await execa('npm', ['config', 'get', 'cache'])).stdout, '_cacache', `merlon-${wanted}`);
if (existsSync(marker)) process.exit();

const cwd = mkdtempSync(join(tmpdir(), 'merlon-cache-'));
const npm = (...args) => execa('npm', [...args, '--prefer-offline', '--no-audit', '--loglevel=error'], { cwd });
console.error('Fetching packages for the tests of installing...');
try {
  // Without our own choice of @types/node, npm takes the latest for mysql2, which names it as a peer.
  writeManifest(cwd, { dependencies: readManifest(ROOT).dependencies });
  await npm('install', '--ignore-scripts');
  rmSync(join(cwd, 'package-lock.json'));
  rmSync(join(cwd, 'node_modules'), { recursive: true });
  writeManifest(cwd, { dependencies: Object.fromEntries(dependencies) });
  // Platforms other than Linux have no use for this Node, but need not fail on it.
  await npm('install', '--ignore-scripts', '--force', `node-linux-${process.arch}@24`);
  await execa('npx', ['--yes', PNPM, '--version'], { cwd });
  writeFileSync(marker, '');
} catch (error) {
  // The other tests can still run.
  console.error(`That failed, so those tests may too: ${error.stderr || error.message}`);
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
