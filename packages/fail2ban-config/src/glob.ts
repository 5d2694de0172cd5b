import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

/** For the whole of a path, or one of its names. As in the shell, a wildcard takes in no slash. */
export function globToRegExp(glob: string): RegExp {
  const source = glob.replace(/\*+|\?|\[!?[\w.-]+\]|[^\w/]/g, (part) => {
    if (part.startsWith('*')) return '[^/]*';
    if (part === '?') return '[^/]';
    return part.length > 1 ? part.replace('[!', '[^') : `\\u${part.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
  return new RegExp(`^${source}$`);
}

/** The paths that exist now. `glob` is absolute. */
export function expandGlob(glob: string): string[] {
  let paths = ['/'];
  for (const name of glob.split('/').filter(Boolean)) {
    const pattern = /[*?[]/.test(name) && globToRegExp(name);
    paths = paths.flatMap((folder) =>
      (pattern ? list(folder).filter((child) => pattern.test(child)) : [name]).map((child) => join(folder, child)),
    );
  }
  return paths.filter((path) => existsSync(path));
}

function list(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // Whoever follows the files says why a folder cannot be read.
    return [];
  }
}
