import { clientOf, definePlugin, every, formatDuration, HOUR, type Network, type Subject } from '@merlon/core';
import { AccountWatch } from './account-watch.js';
import { Judge, type Court } from './judge.js';
import { KnownUsers } from './known-users.js';
import type { Offender } from './offenders.js';
import { optionsSchema, rulesOf, type Rule } from './options.js';
import { Panel } from './panel.js';
import { addRecord, recordsCommand } from './records.js';
import { reasonFor } from './sentence.js';

export default definePlugin({
  name: 'policy-escalation',
  apiVersion: 1,
  options: optionsSchema,
  commands: { records: recordsCommand },
  setup(context, options) {
    const { state, clock, mode } = context;
    const knownUsers = new KnownUsers(state);
    const accounts =
      options.accountAttack && mode === 'run' ? new AccountWatch(context, options.accountAttack) : undefined;
    const court: Court = {
      context,
      mostTracked: options.maxTracked,
      isKnownUser: (event) => knownUsers.has(event, clientOf(event.address, options.ipv6Prefix)),
      onRecord: (event, subject, rule) => addRecord(context, event, subject, rule),
    };
    const rules = rulesOf(options);
    const judges = rules.flatMap((rule) => [false, true].map((forgeable) => new Judge(rule, forgeable, court)));
    for (const [key, offender] of state.entries<Offender>()) {
      // The keys of the other parts have a colon in their first word, which a rule's name cannot.
      if (!/^\S*:/.test(key) && !judges.some(({ offenders }) => offenders.restore(key, offender))) state.delete(key);
    }

    // A rule in shadow watches beside the others and takes no event from them, unless all are in shadow.
    const panel = new Panel(judges, ({ rule }) => Boolean(rule.shadow) && !options.shadow);
    context.hooks.policy.tap({
      decide(events, propose) {
        let address: Network | undefined;
        let subject!: Subject;
        for (let at = 0; at < events.length; at++) {
          const event = events[at]!;
          // The same object for a run of one client's events, so that it is looked up once.
          if (event.address !== address || event.browser !== subject.browser)
            subject = { network: clientOf((address = event.address), options.ipv6Prefix), browser: event.browser };
          if (event.kind === 'success') {
            knownUsers.add(event, subject.network);
            for (const judge of judges) judge.forgive(event, subject);
            continue;
          }
          panel.hear(event, subject, propose);
          accounts?.see(event, subject.network);
        }
      },
      lifted({ subject }) {
        // A copy, or it could pass for the run of events that brought the ban, which is saved already.
        for (const judge of judges) judge.pardon({ ...subject }, clock.now());
      },
    });

    if (mode === 'scan') return;
    state.beforeCommit(() => judges.forEach(({ offenders }) => offenders.writeState()));
    every(clock, HOUR, () => {
      for (const { offenders } of judges) offenders.sweep(clock.now());
    });
    context.status.gauge('offenders', () => judges.reduce((sum, { offenders }) => sum + offenders.size, 0));
    const auth = rules.find(({ name }) => name === 'auth');
    if (auth) context.status.describe(() => summaryOf(auth));
  },
});

function summaryOf(rule: Rule): string {
  const window = rule.windows[0]!;
  const offence = reasonFor({ window, seen: window.count, length: window.ban }, rule, 0);
  const ban = `${formatDuration(window.ban)}${window.perAttempt ? ' for each' : ''}${rule.repeat.factor > 1 ? ', longer on each return' : ''}`;
  return `${rule.shadow ? 'In shadow: ' : ''}${offence} bring a ban of ${ban}`;
}
