import { isMap, withEnvironment, type ConfigFile } from '@merlon/core/basics';
import { variablesIn } from '@merlon/core/host';

const HIDDEN = '***';
const SECRET_NAME = /pass|secret|token|credential|seed|api.?key|^(?:key|auth|nkey)$|_key$/i;
const SECRET_PARENTS = ['headers', 'body', 'tokens'];

/** One value of a config, fit to print: filled in from the environment, and with what may be a secret hidden. */
export function shown(written: unknown, path: readonly (string | number)[], file: ConfigFile): unknown {
  if (typeof written === 'function') return '[function]';
  if (written instanceof RegExp) return String(written);
  if (typeof written === 'object' && written !== null && !Array.isArray(written) && !isMap(written)) {
    return `[plugin ${(written as { name?: string }).name}]`;
  }
  if (typeof written !== 'string' && typeof written !== 'number') return written;
  const keys = path.slice(2).filter((key) => typeof key === 'string');
  // These only say where a secret is kept.
  if (['env', 'file'].includes(keys.at(-1) ?? '')) return written;
  const names = [keys.at(-1) ?? '', ...variablesIn(String(written))];
  if (names.some((name) => SECRET_NAME.test(name)) || keys.some((key) => SECRET_PARENTS.includes(key))) return HIDDEN;
  const value = withEnvironment(written, file, path);
  return typeof value === 'string' ? value.replace(/\b([a-z][\w+]*:\/\/)(\S*@)?([^/?#\s]*)(\S*)/gi, hideUrl) : value;
}

// A webhook's key is in its path, and a gateway's in its query.
function hideUrl(_: string, scheme: string, login: string | undefined, host: string, rest: string): string {
  // With an @ after the first slash, what looks like the host may be a part of the query.
  if (login && /[/?]/.test(login)) return `${scheme}${HIDDEN}`;
  return `${scheme}${login ? `${HIDDEN}@` : ''}${host}${rest.length > 1 ? `/${HIDDEN}` : rest}`;
}
