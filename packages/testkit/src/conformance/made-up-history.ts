import { DAY, EVENT_KINDS, HOUR, MINUTE, Network, type Ban, type Event, type Note } from '@merlon/core';
import { seeded } from '../lab/seeded.js';
import type { Remembered } from '../memory-history.js';

export const START = Date.UTC(2026, 2, 1);
export const HOSTILE_NAMES = ["'); DROP TABLE bans; --", '%_*"\\\u001b[2J\u202eé', '__proto__', '? $1 \u{1f600}'];
/** A database's usual collation takes these for one name. */
export const LOOKALIKES = ['root', 'Root', 'root ', 'r\u00f6ot'];

const NETWORKS = ['203.0.113.7', '203.0.113.12', '203.0.113.255', '203.0.114.0', '203.0.0.0/16', '9.0.0.1']
  .concat('2001:db8::1', '2001:db8:1::/64', '::cb00:7107')
  .map((text) => Network.from(text));

/** Three days in which every field takes several values, and is at times absent. */
export function madeUpHistory(): Omit<Remembered, 'bans'> & { bans: Ban[] } {
  const random = seeded(9);
  const any = <T>(choices: readonly T[]): T => choices[random(choices.length)]!;
  const many = <T>(length: number, make: (time: number, index: number) => T): T[] =>
    Array.from({ length }, (_, index) => make(START + random((3 * DAY) / MINUTE) * MINUTE, index));
  const service = (): string => any(['sshd', 'nginx', 'exim']);
  const facts = (): Pick<Event, 'kind' | 'user' | 'site' | 'country'> => ({
    kind: any(EVENT_KINDS),
    user: any([undefined, 'rob', 'ro\u{10ffff}t', ...LOOKALIKES, ...HOSTILE_NAMES]),
    site: any([undefined, 'a.example', 'a.example', 'A.example', ...HOSTILE_NAMES]),
    country: any([undefined, 'BG', 'NZ']),
  });
  const peer = (): string | undefined => any([undefined, undefined, undefined, 'web2']);
  const more = {
    evidence: 'é\u202e',
    span: [0, 1],
    origin: 'o',
    detector: 'd',
    forgeable: true,
    browser: 'b',
  } as const;
  return {
    events: many(400, (time) => ({
      ...{ time, service: service(), rule: any(['a', 'b']), address: any(NETWORKS), count: any([1, 1, 3]) },
      ...facts(),
      ...any([{}, more]),
      peer: peer(),
    })),
    bans: many(120, (from, index): Ban => ({
      ...{ id: `ban-${index}`, from, until: from + any([10 * MINUTE, DAY, Infinity]), reason: 'why', by: 'p' },
      subject: { network: any(NETWORKS), browser: any([undefined, 'b']) },
      rule: `${service()}:${any(['a', 'b'])}`,
      facts: any([undefined, facts(), facts()]),
      peer: peer(),
      shadow: any([undefined, undefined, undefined, true]),
      ...any<Pick<Ban, 'action' | 'ports'>>([{ action: 'drop' }, { action: 'reject', ports: [22, 80] }]),
      ended: any([
        undefined,
        { time: from + any([0, 7 * MINUTE, HOUR]), cause: any(['expired', 'replaced'] as const) },
      ]),
    })),
    notes: many(80, (time): Note => {
      const [network, name] = [any(NETWORKS), service()];
      return any<Note>([
        { time, network, type: 'brute-force', by: 'p', service: name, rule: `${name}:a`, count: 10 },
        { time, network, type: any(['ban', 'unban', 'allow'] as const), by: 'ann', text: any(HOSTILE_NAMES) },
      ]);
    }),
    packets: many(100, (time) => {
      const { site, country } = facts();
      return { time, count: any([1, 5e9]), ...any([{}, { rule: `${service()}:a`, site, country }]) };
    }),
  };
}
