// Runs a step of the build if its inputs have changed. It has no dependencies, since it runs on a fresh clone.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGES, ROOT } from './pack/workspace.js';

// Under `npm install -g` or `npm pack --dry-run`, npm hands its flags down. They are not meant for the build.
const HANDED_DOWN = /^npm_config_(?:global|location|prefix|force|dry_run|json|omit|production|package_lock|save)$/i;
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !HANDED_DOWN.test(name)));

export const FOLDERS = PACKAGES.map((name) => join('packages', name));
export const MANIFESTS = ['pnpm-lock.yaml', 'package.json', ...FOLDERS.map((folder) => join(folder, 'package.json'))];
export const SOURCES = FOLDERS.flatMap((folder) =>
  readdirSync(join(ROOT, folder, 'src'), { recursive: true }).map((file) => join(folder, 'src', file)),
);

/** Paths start from the root of the checkout. A failed command ends the process. */
export function step(name, { title, inputs, outputs = [], commands }) {
  const marker = `node_modules/.merlon-${name}`;
  const done = modified(marker);
  const isWhole = outputs.every((output) => existsSync(join(ROOT, output)));
  if (isWhole && inputs.every((input) => modified(input) <= done)) return;
  // Standard output is kept for the command that follows, which may be printing JSON.
  console.error(`${title}...`);
  for (const [program, ...args] of commands) {
    const { status, error } = spawnSync(program, args, { cwd: ROOT, env, stdio: ['ignore', 2, 2] });
    if (status === 0) continue;
    console.error(`${title} failed${error ? `: ${error.message}` : ''}.`);
    process.exit(1);
  }
  writeFileSync(join(ROOT, marker), '');
}

function modified(path) {
  return statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}
