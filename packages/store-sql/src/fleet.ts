import { MINUTE, SECOND, z, type Context, type Member } from '@merlon/core';
import { sql } from '@merlon/sql';
import type { SqlStore } from './sql-store.js';

const MOST_MEMBERS = 20_000;
const LONGEST_REPORT = 16_384;

const hours = z.array(z.number().min(0)).length(24);
/** Any host can write any row, so what is read is checked. Fields that a later version adds are passed over. */
const saved = z.object({
  version: z.literal(1),
  report: z.object({
    time: z.number().min(0).max(8.64e15),
    healthy: z.boolean(),
    mode: z.enum(['blocking', 'watching', 'dry-run']),
    problems: z.array(z.string().max(1000)).max(10),
    activeBans: z.number().min(0),
    failures: hours,
    bans: hours,
  }),
});

/** Saves this host's report each minute, and lists those of all hosts. */
export function joinFleet({ fleet, clock, status, log, dryRun }: Context, store: SqlStore): void {
  fleet.provide(async () => {
    const rows = await store.server.use((session) =>
      session.all<{ name: string; report: string }>(
        sql`SELECT name, report FROM hosts WHERE length(report) <= ${LONGEST_REPORT} ORDER BY name LIMIT ${MOST_MEMBERS}`,
      ),
    );
    const members = rows.flatMap(({ name, report }) => memberOf(name, report) ?? []);
    if (members.length < rows.length) status.count('reports not understood', rows.length - members.length);
    return [...members.filter(({ name }) => name !== store.name), { ...(await fleet.report()), name: store.name }];
  });

  const save = async (): Promise<void> => {
    try {
      // On a quiet host, this is also what notices that the database is gone.
      await store.flush();
      const json = JSON.stringify({ version: 1, report: await fleet.report() });
      await store.shipper.change((tables) => tables.setOwn('report', json));
    } catch (err) {
      log.debug({ err }, 'The report was not saved');
    }
    clock.after(MINUTE, () => void save());
  };
  if (!dryRun) clock.after(5 * SECOND, () => void save());
}

export function memberOf(name: string, json: string): Member | undefined {
  try {
    return { ...saved.parse(JSON.parse(json)).report, name };
  } catch {
    return undefined;
  }
}
