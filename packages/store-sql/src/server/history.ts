import { printable, suggest, UsageError } from '@merlon/core';
import { sql, SqlHistory, type Source } from '@merlon/sql';
import type { Server } from './server.js';

const MOST_SUGGESTED = 30;

export class ServerHistory extends SqlHistory {
  readonly server: Server;
  readonly name: string;

  constructor(server: Server, name: string) {
    super();
    this.server = server;
    this.name = name;
  }

  protected async sourceFor(host = this.name): Promise<Source> {
    const all: Source['all'] = (statement) => this.server.use((session) => session.all(statement));
    const { dialect, found } = await this.server.use(async (session) => ({
      dialect: session.driver.dialect,
      found: host.includes('\0')
        ? []
        : await session.all<{ id: number }>(sql`SELECT id FROM hosts WHERE name = ${host}`),
    }));
    // Every index starts with the host, so this is quicker than no condition.
    if (host === '*') return { dialect, all, own: sql`host IN (SELECT id FROM hosts)` };
    if (found[0] || host === this.name) return { dialect, all, own: sql`host = ${found[0]?.id ?? 0}` };
    const known = await all<{ name: string }>(sql`SELECT name FROM hosts ORDER BY name LIMIT ${MOST_SUGGESTED}`);
    const advice = suggest(
      host,
      known.map(({ name }) => name),
    );
    throw new UsageError(printable(`${this.server.label} has no host ${JSON.stringify(host)}. ${advice}`));
  }
}
