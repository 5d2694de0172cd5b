import { every, SECOND, UsageError, z, type Context } from '@merlon/core';
import type { Origin } from './command.js';
import { NAME } from './options.js';
import type { Ring } from './ring.js';

const REQUEST = z.object({ name: z.string().regex(NAME), who: z.string() });
const LOOK_EVERY = 5 * SECOND;

/** What the operator sees of the ring in `status`, and the answers to `merlon ring`. */
export function serveOperator(context: Context, ring: Ring): void {
  const { status } = context;
  const { self, link, replica, withdrawals } = ring;
  const role = [self.sends && 'sends', self.receives && 'receives'].filter(Boolean).join(' and ') || 'only reports';
  status.describe(() => {
    const how = link.session ? `through ${link.session.server}` : 'once NATS is reached';
    const { names } = withdrawals;
    return `In the ring as ${self.name} ${how}: it ${role}${names.length > 0 ? `. Withdrawn: ${some(names)}` : ''}`;
  });
  status.gauge('connected', () => (link.session ? 1 : 0));
  status.gauge('waiting to be sent', () => (self.sends ? replica.outbox.unsent : 0));
  status.gauge("peers' bans waiting", () => replica.inbox.waiting);
  status.gauge('seconds behind the broker', () => Math.round(self.offset / SECOND) || 0);
  every(context.clock, LOOK_EVERY, () => lookForTrouble(context, ring));

  context.serve('origins', () => originsOf(context, ring));
  for (const action of ['withdraw', 'restore']) {
    context.serve(action, (request) => {
      const { name, who } = REQUEST.parse(request);
      return action === 'withdraw' ? withdraw(context, ring, name, who) : restore(ring, name, who);
    });
  }
}

function lookForTrouble({ status }: Context, { self, replica: { inbox }, withdrawals }: Ring): void {
  const { heldBack } = inbox;
  if (heldBack.length === 0) status.resolve('rate');
  else
    status.problem(
      'rate',
      `Bans from ${some(heldBack)} come faster than "accept" allows, and wait. Raise it, or run: merlon ring withdraw NAME`,
    );
  if (!withdrawals.has(self.name)) status.resolve('withdrawn');
  else status.problem('withdrawn', `This host's bans are withdrawn. On another, run: merlon ring restore ${self.name}`);
}

function originsOf({ ledger }: Context, { withdrawals }: Ring): Origin[] {
  const counts = new Map(withdrawals.names.map((name) => [name, 0]));
  for (const { peer } of ledger.active()) if (peer !== undefined) counts.set(peer, (counts.get(peer) ?? 0) + 1);
  return Array.from(counts, ([name, bans]) => ({ name, bans, withdrawn: withdrawals.has(name) })).sort(
    (a, b) => b.bans - a.bans || a.name.localeCompare(b.name),
  );
}

function withdraw({ ledger }: Context, ring: Ring, name: string, who: string): string {
  const { length } = ledger.active().filter(({ peer }) => peer === name);
  ring.withdrawals.order(name, true, who);
  ring.wake();
  const lifted =
    length === 0
      ? `No ban of ${name} was in force here`
      : `Lifted ${length} ${length === 1 ? 'ban' : 'bans'} of ${name}`;
  return `${lifted}. Its bans, unbans and failures are ignored ${reachOf(ring)}, until: merlon ring restore ${name}`;
}

function restore(ring: Ring, name: string, who: string): string {
  if (!ring.withdrawals.has(name))
    throw new UsageError(`${name} is not withdrawn. "merlon ring" lists those that are.`);
  if (name === ring.self.name) throw new UsageError('A host cannot restore itself. Run this on another.');
  ring.withdrawals.order(name, false, who);
  return `The bans of ${name} count again ${reachOf(ring)}.`;
}

function reachOf({ self, link }: Ring): string {
  if (!self.sends) return 'on this host only, since it does not send';
  return link.session ? 'on every host' : 'here, and on every host once NATS is reached';
}

function some(names: string[]): string {
  return `${names.slice(0, 5).join(', ')}${names.length > 5 ? ` and ${names.length - 5} more` : ''}`;
}
