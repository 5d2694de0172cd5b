import { setTimeout } from 'node:timers/promises';
import { Network, ProgramError, SECOND, type Entry, type Refusal } from '@merlon/core';
import { inParts, type VisitMember } from '@merlon/linux/firewall';
import { run } from './programs.js';
import { secondsLeft, type Group } from './sets.js';

// Each refusal costs a process. After this many, what is left for the sets at fault is refused unseen.
const MOST_RESTARTS = 20;

export interface Command {
  text: string;
  /** What it adds, and where. A failure of such a command is a refusal. */
  adds?: { entry: Entry; set: string };
}

export interface Header {
  /** Absent for a set of another kind than Merlon makes. */
  family?: number;
  count: number;
}

export function create({ name, family, entries }: Group): Command {
  // `maxelem` is only a limit: the hash grows as it fills.
  const room = `hashsize ${Math.max(1024, entries.length >> 1)} maxelem 16777216`;
  return { text: `create ${name} hash:net family ${family === 4 ? 'inet' : 'inet6'} ${room} timeout 0 counters` };
}

export function destroy(name: string): Command {
  return { text: `destroy ${name}` };
}

export function additions({ name, entries }: Group, now: number): Command[] {
  // Unless it is told otherwise, the kernel lets a new member inherit the counters of one that has gone.
  return entries.map((entry) => ({
    text: `add ${name} ${entry.network.toString()} timeout ${secondsLeft(entry, now)} packets 0`,
    adds: { entry, set: name },
  }));
}

/** Runs commands in one process. ipset stops at a line that fails, so it is started again from the next. */
export async function restore(commands: readonly Command[]): Promise<Refusal[]> {
  const refusals: Refusal[] = [];
  for (let left = commands, restarts = 0; left.length > 0; restarts++) {
    try {
      await run(
        'ipset',
        ['-exist', 'restore'],
        left.map(({ text }) => text),
      );
      break;
    } catch (error) {
      const [, line, said] = /Error in line (\d+): (.*)/.exec(error instanceof ProgramError ? error.stderr : '') ?? [];
      // With iptables-nft, a deleted rule lets go of its set a moment after the program has returned.
      if (said?.includes('in use by a kernel component') && restarts < MOST_RESTARTS) {
        await setTimeout(50);
        left = left.slice(Number(line) - 1);
        continue;
      }
      const failed = left[Number(line) - 1]?.adds;
      if (!failed || said!.includes('does not exist')) throw error;
      const reason = `ipset: ${said}`;
      refusals.push({ entry: failed.entry, reason });
      left = left.slice(Number(line)).filter(({ adds }) => {
        if (restarts < MOST_RESTARTS || adds?.set !== failed.set) return true;
        refusals.push({ entry: adds.entry, reason });
        return false;
      });
    }
  }
  return refusals;
}

/** Every set on the host, without its members. */
export async function readHeaders(): Promise<Map<string, Header>> {
  return headersIn(await run('ipset', ['list', '-terse']));
}

export function headersIn(listed: string): Map<string, Header> {
  const blocks = listed.split(/^Name: /m).slice(1);
  return new Map(
    blocks.map((block) => {
      const kind = /^Type: hash:net$/m.test(block) && /^Header: family inet(6?) .*timeout/m.exec(block);
      const count = Number(/^Number of entries: (\d+)/m.exec(block)?.[1]);
      return [block.slice(0, block.indexOf('\n')), { family: kind ? (kind[1] ? 6 : 4) : undefined, count }];
    }),
  );
}

/** Visits the members of these sets. One that is gone has none. */
export async function readMembers(names: readonly string[], visit: VisitMember, signal: AbortSignal): Promise<void> {
  const saved = await run(
    'ipset',
    ['restore'],
    names.map((name) => `save ${name}`),
    signal,
  ).catch((error: unknown) => {
    if (error instanceof ProgramError && error.stderr.includes('does not exist')) return error.stdout;
    throw error;
  });
  await membersIn(saved, visit, signal);
}

export function membersIn(saved: string, visit: VisitMember, signal?: AbortSignal): Promise<void> {
  const visitLine = ([, name, text, rest]: string[]): void => {
    const network = Network.parse(text!);
    const left = Number(/ timeout (\d{1,10})/.exec(rest!)?.[1]) * SECOND || Infinity;
    const packets = Number(/ packets (\d{1,20})/.exec(rest!)?.[1] ?? 0);
    if (network) visit(name!, { network, left, packets, isException: rest!.includes(' nomatch') });
  };
  return inParts(saved.matchAll(/^add (\S+) (\S+)(.*)/gm), visitLine, signal);
}
