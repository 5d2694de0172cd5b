import { Network } from '../address/network.js';
import type { Ban } from '../api/bans.js';
import type { AllowOutcome, AllowRequest, BanOutcome, BanRequest, UnbanOutcome, UnbanRequest } from '../api/control.js';
import type { Note } from '../api/store.js';
import type { Daemon } from '../engine/daemon.js';
import { UsageError } from '../errors.js';
import { BY_HAND } from '../guard/guard.js';
import { isoTime, lengthOf, nameOf, type BanJson } from '../ledger/describe.js';

// A slip such as /2 for /24 must not take the server off the net.
const WIDEST = { 4: 8, 6: 16 };
const IPV6_CUSTOMER = 64;

export async function ban(daemon: Daemon, request: BanRequest, who: string): Promise<BanOutcome> {
  const networks = request.targets.map((target) => Network.from(target));
  const tooWide = networks.find(({ length, family }) => length < WIDEST[family]);
  if (tooWide)
    throw new UsageError(`${tooWide.toString()} is too wide. The widest ban by hand is a /${WIDEST[tooWide.family]}.`);

  const { duration, action, ports, browser, reason = 'banned by hand' } = request;
  const from = daemon.clock.now();
  const result = { bans: [] as BanJson[], spared: [] as string[], refusals: [] as string[] };
  for (const network of networks) {
    const verdict = daemon.propose(
      {
        subject: { network, browser },
        from,
        until: from + (duration ?? Infinity),
        rule: 'manual',
        reason,
        action,
        ports,
      },
      BY_HAND,
    );
    if (verdict.outcome === 'refused') result.refusals.push(`${network.toString()} is not banned: ${verdict.reason}.`);
    if (!('ban' in verdict)) continue;
    if (verdict.outcome === 'banned') note(daemon, 'ban', network, who, `${lengthOf(duration)}: ${reason}`);
    result.bans.push(daemon.describe(verdict.ban));
    for (const [hole, why] of daemon.guard.spared(verdict.ban))
      result.spared.push(`${hole.toString()} is left out: it is ${why}.`);
  }
  return { ...result, faults: await daemon.settled(), enforced: daemon.plugins.enforcers.length > 0 };
}

export async function unban(daemon: Daemon, { targets, browser }: UnbanRequest, who: string): Promise<UnbanOutcome> {
  const lifted = new Set<Ban>();
  const refusals: string[] = [];
  const found = targets
    .map((target) => Network.from(target))
    .map((network) => ({
      network,
      bans: daemon.ledger
        .overlapping(network)
        .filter(({ subject }) => browser === undefined || subject.browser === browser),
    }));
  for (const { network, bans } of found) {
    // Someone who is locked out knows an IPv6 address, and not that its whole /64 was banned.
    const isMeant = ({ subject }: Ban): boolean =>
      network.contains(subject.network) || subject.network.length >= IPV6_CUSTOMER;
    // An entry of a list would only come back with the list.
    for (const ban of bans.filter(isMeant)) if (ban.list === undefined) lifted.add(ban);
  }
  for (const ban of lifted) daemon.lift(ban, who);
  for (const { network, bans } of found) {
    const name = network.toString();
    const left = bans.find(({ ended, shadow }) => !ended && !shadow);
    if (bans.length === 0) refusals.push(`${nameOf({ network, browser })} is not banned.`);
    if (!left) continue;
    const where =
      left.list === undefined
        ? `inside the ban of ${left.subject.network.toString()}. Unban that`
        : `in the list "${left.list}" of ${left.by}. Change that`;
    refusals.push(`${name} is still ${where}, or run: merlon allow ${name}`);
  }
  return {
    lifted: [...new Set(Array.from(lifted, ({ subject }) => nameOf(subject)))],
    refusals,
    faults: await daemon.settled(),
  };
}

export async function allow(
  daemon: Daemon,
  { targets, duration, remove }: AllowRequest,
  who: string,
): Promise<AllowOutcome> {
  const { allowances } = daemon;
  const networks = targets.map((target) => Network.from(target));
  const removed = new Set(remove ? allowances.remove(networks) : networks);
  if (!remove) allowances.add(networks, daemon.clock.now() + (duration ?? Infinity));
  for (const network of removed) note(daemon, 'allow', network, who, remove ? 'no longer' : lengthOf(duration));
  return {
    allowed: allowances
      .list()
      .map(({ network, until }) => ({ target: network.toString(), until: until === Infinity ? null : isoTime(until) })),
    refusals: networks
      .filter((network) => !removed.has(network))
      .map((network) => `${network.toString()} was not allowed by hand.`),
    faults: await daemon.settled(),
  };
}

function note({ recorder, clock }: Daemon, type: Note['type'], network: Network, by: string, text: string): void {
  recorder.addNote({ time: clock.now(), type, network, by, text });
}
