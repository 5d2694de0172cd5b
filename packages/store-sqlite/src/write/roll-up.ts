import type { Ban, Commit, Event, EventKind, Note, TotalsQuery } from '@merlon/core';
import type { StatementSyncInstance } from '@photostructure/sqlite';
import { serviceOf } from '../rows.js';
import { FIELDS, FIELDS_OF_A_SITE, floorTo, SPANS, STEP, type Field } from '../spans.js';
import { addTo, type Tally } from './tally.js';

const MOST_GROUPS: Record<Field, number> = { rule: 1000, country: 300, site: 1000, address: 200, user: 200 };
const IS_ROW = 'scope = ? AND measure = ? AND field = ? AND span = ? AND start = ? AND kind = ?';

type Sql = (sql: string) => StatementSyncInstance;
type Facts = Partial<Record<Field, string>> & { kind?: EventKind };

interface Place {
  scope: string;
  measure: TotalsQuery['measure'];
  span: number;
  start: number;
  kind: string;
}

interface Sum extends Place {
  count: number;
  counts: Partial<Record<Field, Map<string, number>>>;
}

/** Adds up one commit in memory, so that it changes a few rows of totals however many events it has. */
export class RollUp {
  readonly #steps = new Map<string, Sum>();

  addEvent({ time, count, service, rule, kind, site, country, address, user }: Event): void {
    const facts = { rule: `${service}:${rule}`, address: address.toString(), kind, site, country, user };
    this.#add('events', time, count, facts);
  }

  addBan(measure: 'bans' | 'unbans', time: number, { rule, subject, facts }: Ban): void {
    this.#add(measure, time, 1, { ...facts, rule, address: subject.network.toString() });
  }

  addRecord({ time, network, service, rule }: Note): void {
    this.#add('brute-force', time, 1, { rule, address: network.toString() }, service);
  }

  addPackets({ time, count, ...facts }: Commit['packets'][number]): void {
    this.#add('packets', time, count, facts);
  }

  save(sql: Sql): void {
    const sums = [...this.#steps.values(), ...SPANS.flatMap((span) => (span === STEP ? [] : this.#widened(span)))];
    const keptSites = new Set<string>();
    for (const sum of sums.filter(({ scope }) => !scope.startsWith('site:'))) {
      for (const field of FIELDS) {
        const { kept, dropped } = saveField(sql, sum, field);
        if (field !== 'site' || sum.scope !== '') continue;
        // Clients choose site names, so only the sites in this tally have totals of their own.
        for (const [site] of kept) keptSites.add(nameOf({ ...sum, scope: `site:${site}` }));
        for (const site of dropped) deleteScope(sql, { ...sum, scope: `site:${site}` });
      }
    }
    for (const sum of sums.filter((each) => keptSites.has(nameOf(each))))
      for (const field of FIELDS_OF_A_SITE) saveField(sql, sum, field);
  }

  #add(
    measure: Place['measure'],
    time: number,
    count: number,
    facts: Facts,
    service = facts.rule && serviceOf(facts.rule),
  ): void {
    const [start, kind] = [floorTo(time, STEP), facts.kind ?? ''];
    const addIn = (scope: string, fields: readonly Field[]): void => {
      const sum = sumAt(this.#steps, { scope, measure, span: STEP, start, kind });
      sum.count += count;
      for (const field of fields) if (facts[field] !== undefined) increase(sum, field, facts[field], count);
    };
    addIn('', FIELDS);
    if (service !== undefined) addIn(`service:${service}`, FIELDS);
    if (facts.site !== undefined) addIn(`site:${facts.site}`, FIELDS_OF_A_SITE);
  }

  #widened(span: number): Sum[] {
    const sums = new Map<string, Sum>();
    for (const { scope, measure, start, kind, count, counts } of this.#steps.values()) {
      const sum = sumAt(sums, { scope, measure, span, start: floorTo(start, span), kind });
      sum.count += count;
      for (const field of FIELDS) counts[field]?.forEach((amount, key) => increase(sum, field, key, amount));
    }
    return [...sums.values()];
  }
}

function nameOf({ scope, measure, span, start, kind }: Place): string {
  return `${measure} ${span} ${start / STEP} ${kind} ${scope}`;
}

function sumAt(sums: Map<string, Sum>, place: Place): Sum {
  const name = nameOf(place);
  let sum = sums.get(name);
  if (!sum) sums.set(name, (sum = { ...place, count: 0, counts: {} }));
  return sum;
}

function increase(sum: Sum, field: Field, key: string, amount: number): void {
  const counts = (sum.counts[field] ??= new Map<string, number>());
  counts.set(key, (counts.get(key) ?? 0) + amount);
}

function saveField(sql: Sql, sum: Sum, field: Field): { kept: Tally['groups']; dropped: string[] } {
  const { scope, measure, span, start, kind, count, counts } = sum;
  // The row of rules is always written: its count is the total.
  if (!counts[field] && field !== 'rule') return { kept: [], dropped: [] };
  const place = [scope, measure, field, span, start, kind];
  const row = sql(`SELECT forgotten, groups FROM totals WHERE ${IS_ROW}`).get(...place) as
    { forgotten: number; groups: string } | undefined;
  const tally = { forgotten: row?.forgotten ?? 0, groups: JSON.parse(row?.groups ?? '[]') as Tally['groups'] };
  const dropped = addTo(tally, counts[field] ?? new Map(), MOST_GROUPS[field]);
  sql(
    `INSERT INTO totals VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
     SET count = count + excluded.count, forgotten = excluded.forgotten, groups = excluded.groups`,
  ).run(...place, count, tally.forgotten, JSON.stringify(tally.groups));
  return { kept: tally.groups, dropped };
}

function deleteScope(sql: Sql, { scope, measure, span, start, kind }: Place): void {
  for (const field of FIELDS_OF_A_SITE)
    sql(`DELETE FROM totals WHERE ${IS_ROW}`).run(scope, measure, field, span, start, kind);
}
