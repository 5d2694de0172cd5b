import { setImmediate } from 'node:timers/promises';
import { messageOf, type Status } from '@merlon/core';

const PART = 1000;

const digests = new WeakMap<readonly number[], string>();

/** Runs one part of a check. That a firewall cannot be read is no reason to rebuild it, or to hold bans back. */
export async function watching(
  status: Status,
  part: 'rules' | 'entries',
  findFault: () => Promise<string | undefined>,
): Promise<string | undefined> {
  try {
    const fault = await findFault();
    status.resolve(part);
    return fault;
  } catch (error) {
    status.problem(part, `The firewall's ${part} cannot be checked, so harm would go unseen: ${messageOf(error)}`);
    return undefined;
  }
}

/** Visits a long list, and lets bans pass now and then. */
export async function inParts<T>(items: Iterable<T>, visit: (item: T) => void, signal?: AbortSignal): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % PART === 0) await setImmediate(undefined, { signal });
  }
}

/** In parts that each fit one netlink message. */
export function chunksOf<T>(items: readonly T[]): T[][] {
  return Array.from({ length: Math.ceil(items.length / PART) }, (_, at) => items.slice(at * PART, (at + 1) * PART));
}

/** Hex digits that stand for a list of ports in the name of a set. */
export function digestOf(ports: readonly number[], length: number): string {
  // Few bans have ports, and node:crypto takes memory.
  const digest =
    digests.get(ports) ??
    process.getBuiltinModule('node:crypto').createHash('sha256').update(ports.join()).digest('hex');
  digests.set(ports, digest);
  return digest.slice(0, length);
}
