// Turns built packages into what is published. It only reads the checkout.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { BUNDLED, folderOf, readManifest, ROOT, writeManifest } from './workspace.js';

/** Fills bundle/, which is what the root package ships. */
export function bundle() {
  rmSync(join(ROOT, 'bundle'), { recursive: true, force: true });
  for (const name of BUNDLED) stage(name, join(ROOT, 'bundle/node_modules/@merlon', name));
}

/** Packs these packages into a folder, and gives the tarballs' paths in the same order. */
export function pack(names, destination) {
  const staging = mkdtempSync(join(tmpdir(), 'merlon-pack-'));
  try {
    for (const name of names) stage(name, join(staging, name));
    mkdirSync(destination, { recursive: true });
    const args = ['pack', '--loglevel=error', '--pack-destination', destination, ...names.map((name) => `./${name}`)];
    execFileSync('npm', args, { cwd: staging, stdio: ['ignore', 'ignore', 2] });
    return names.map((name) => join(destination, `merlon-${name}-${readManifest(folderOf(name)).version}.tgz`));
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

function stage(name, target) {
  const folder = folderOf(name);
  const manifest = readManifest(folder);
  const filter = (path) => !path.endsWith('.tsbuildinfo') && !isLeftOver(folder, path);
  for (const entry of ['README.md', ...manifest.files.filter((entry) => !entry.startsWith('!'))]) {
    cpSync(join(folder, entry), join(target, entry), { recursive: true, filter });
  }
  cpSync(join(ROOT, 'LICENSE'), join(target, 'LICENSE'));
  writeManifest(target, {
    ...manifest,
    dependencies: withVersions(manifest.dependencies, manifest.version),
    peerDependencies: withVersions(manifest.peerDependencies, manifest.version),
    devDependencies: undefined,
    publishConfig: { access: 'public' },
  });
}

// tsc never deletes the declarations of a source file that has gone.
function isLeftOver(folder, path) {
  const [, stem] = /^dist\/(.+)\.d\.ts$/.exec(relative(folder, path)) ?? [];
  return stem && !existsSync(join(folder, `src/${stem}.ts`));
}

function withVersions(dependencies, version) {
  const ranges = { 'workspace:^': `^${version}`, 'workspace:*': version };
  return (
    dependencies &&
    Object.fromEntries(Object.entries(dependencies).map(([name, range]) => [name, ranges[range] ?? range]))
  );
}
