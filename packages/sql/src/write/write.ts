import { identityOf, type Row, type Tables } from '../tables.js';
import type { Batch } from './batch.js';
import { RollUp } from './roll-up.js';

/** Stores the rows, and the totals behind them. */
export async function write(tables: Tables, { events, bans, notes, packets, state }: Batch): Promise<void> {
  const totals = new RollUp();
  await tables.put('events', events);
  for (const event of events) if (typeof event.peer !== 'string') totals.addEvent(event);
  await writeBans(tables, bans, totals);
  await tables.put('notes', notes);
  for (const note of notes) if (note.type === 'brute-force') totals.addRecord(note);
  for (const blocked of packets) totals.addPackets(blocked);
  await totals.save(tables);
  await writeState(tables, state);
}

export async function writeState(tables: Tables, state: Batch['state']): Promise<void> {
  const latest = [...new Map(state.map((row) => [identityOf('state', row), row])).values()];
  const isKept = (row: Batch['state'][number]): row is Row<'state'> => row.json !== undefined;
  await tables.put('state', latest.filter(isKept));
  await tables.remove(
    'state',
    latest.filter((row) => !isKept(row)),
  );
}

// A ban is heard of at least twice, and its start and its end each count once.
async function writeBans(tables: Tables, bans: Row<'bans'>[], totals: RollUp): Promise<void> {
  const latest = [...new Map(bans.map((ban) => [ban.id, ban])).values()];
  const counted = latest.filter(({ shadow, peer }) => !shadow && typeof peer !== 'string');
  const stored = new Map((await tables.find('bans', counted)).map((ban) => [ban.id, ban]));
  for (const ban of counted) {
    const before = stored.get(ban.id);
    if (!before) totals.addBan('bans', ban.time, ban);
    if (typeof ban.ended === 'number' && ban.cause !== 'replaced' && typeof before?.ended !== 'number')
      totals.addBan('unbans', ban.ended, ban);
  }
  await tables.put('bans', latest);
}
