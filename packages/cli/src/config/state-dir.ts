import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import {
  codeOf,
  ConfigSyntaxError,
  decodeFile,
  readConfig,
  resolveStateDir,
  withEnvironment,
  type ConfigFile,
} from '@merlon/core/basics';

export function stateDirOf(file: ConfigFile): string {
  return resolveStateDir(
    file.folder,
    withEnvironment((file.content as { stateDir?: unknown }).stateDir, file, ['stateDir']),
  );
}

/** Where the daemon is to be reached. A config that was broken by an edit must not cut the operator off from it. */
export async function findStateDir(configPath: string | undefined): Promise<string> {
  try {
    return stateDirOf(await readConfig(configPath));
  } catch (error) {
    if (!(error instanceof ConfigSyntaxError) || codeOf(error.cause) === 'EACCES') throw error;
    const main = configPath ?? error.path;
    const text = decodeFile(readFileSync(main));
    const written = /^[^#\n]*\bstateDir["']?\s*:\s*["']?([^"'\s,}]+)/m.exec(text)?.[1];
    if (written === undefined && text.includes('stateDir')) throw error;
    return resolveStateDir(dirname(main), written);
  }
}
