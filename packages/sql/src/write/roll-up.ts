import { serviceOf, toNetwork } from '../rows.js';
import { FIELDS, FIELDS_OF_A_SITE, floorTo, SPANS, STEP, type Field } from '../spans.js';
import { identityOf, type Key, type Row, type Tables } from '../tables.js';
import type { Batch } from './batch.js';
import { addTo, type Tally } from './tally.js';

const MOST_GROUPS: Record<Field, number> = { rule: 1000, country: 300, site: 1000, address: 200, user: 200 };

type Place = Omit<Key<'totals'>, 'field'>;
type Facts = Partial<Record<Field, string | null>> & { kind?: Place['kind'] | null };

interface Sum extends Place {
  count: number;
  counts: Partial<Record<Field, Map<string, number>>>;
}

interface Saved {
  key: Key<'totals'>;
  kept: Tally['groups'];
  dropped: string[];
}

/** Adds up one commit in memory, so that it changes a few rows of totals however many events it has. */
export class RollUp {
  readonly #steps = new Map<string, Sum>();

  addEvent(event: Row<'events'>): void {
    const { time, count, service, rule, kind, site, country, user } = event;
    const address = toNetwork(event).toString();
    this.#add('events', time, count, { rule: `${service}:${rule}`, address, kind, site, country, user });
  }

  addBan(measure: 'bans' | 'unbans', time: number, ban: Row<'bans'>): void {
    const { rule, kind, site, country, user } = ban;
    this.#add(measure, time, 1, { rule, address: toNetwork(ban).toString(), kind, site, country, user });
  }

  addRecord(note: Row<'notes'>): void {
    this.#add('brute-force', note.time, 1, { rule: note.rule, address: toNetwork(note).toString() }, note.service);
  }

  addPackets({ time, count, ...facts }: Batch['packets'][number]): void {
    this.#add('packets', time, count, facts);
  }

  async save(tables: Tables): Promise<void> {
    const sums = [...this.#steps.values(), ...SPANS.flatMap((span) => (span === STEP ? [] : this.#widened(span)))];
    const general = sums.filter(({ scope }) => !scope.startsWith('site:'));
    // Clients choose site names, so only the sites in the tally of all sites have totals of their own.
    const keptSites = new Set<string>();
    const forgotten: Key<'totals'>[] = [];
    for (const { key, kept, dropped } of await saveFields(tables, general, FIELDS)) {
      if (key.field !== 'site' || key.scope !== '') continue;
      for (const [site] of kept) keptSites.add(nameOf({ ...key, scope: `site:${site}` }));
      for (const site of dropped)
        for (const field of FIELDS_OF_A_SITE) forgotten.push({ ...key, field, scope: `site:${site}` });
    }
    await tables.remove('totals', forgotten);
    await saveFields(
      tables,
      sums.filter((sum) => keptSites.has(nameOf(sum))),
      FIELDS_OF_A_SITE,
    );
  }

  #add(
    measure: Place['measure'],
    time: number,
    count: number,
    facts: Facts,
    service = facts.rule && serviceOf(facts.rule),
  ): void {
    const [start, kind] = [floorTo(time, STEP), facts.kind ?? ''] as const;
    const addIn = (scope: string, fields: readonly Field[]): void => {
      const sum = sumAt(this.#steps, { scope, measure, span: STEP, start, kind });
      sum.count += count;
      for (const field of fields) if (typeof facts[field] === 'string') increase(sum, field, facts[field], count);
    };
    addIn('', FIELDS);
    if (typeof service === 'string') addIn(`service:${service}`, FIELDS);
    if (typeof facts.site === 'string') addIn(`site:${facts.site}`, FIELDS_OF_A_SITE);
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

async function saveFields(tables: Tables, sums: Sum[], fields: readonly Field[]): Promise<Saved[]> {
  const changes = sums.flatMap(({ count, counts, ...place }) =>
    fields
      // The row of rules is always written: its count is the total.
      .filter((field) => counts[field] !== undefined || field === 'rule')
      .map((field) => ({ key: { ...place, field }, count, counts: counts[field] ?? new Map<string, number>() })),
  );
  const found = await tables.find(
    'totals',
    changes.map(({ key }) => key),
  );
  const stored = new Map(found.map((row) => [identityOf('totals', row), row]));
  const rows: Row<'totals'>[] = [];
  const saved = changes.map(({ key, count, counts }): Saved => {
    const row = stored.get(identityOf('totals', key));
    const tally = { forgotten: row?.forgotten ?? 0, groups: JSON.parse(row?.groups ?? '[]') as Tally['groups'] };
    const dropped = addTo(tally, counts, MOST_GROUPS[key.field]);
    const { forgotten, groups } = tally;
    rows.push({ ...key, count: (row?.count ?? 0) + count, forgotten, groups: JSON.stringify(groups) });
    return { key, kept: groups, dropped };
  });
  await tables.put('totals', rows);
  return saved;
}
