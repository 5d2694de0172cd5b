import { statSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { DAY, HOUR, MINUTE, Network } from '@merlon/core';
import { seeded } from '@merlon/testkit/lab';
import { READS } from '../packages/dashboard/dist/api/reads.js';
import { SqliteStore } from '../packages/store-sqlite/dist/sqlite-store.js';
import { duration, inTempFolder, median } from './support/measure.js';

const EVENTS = 1_000_000;
const BATCH = 5000;
const STORED_BANS = 100_000;
const NOW = Date.UTC(2026, 2, 31, 14, 37);
const BUSIEST = Network.from('10.0.0.0');

/** What each page of the dashboard asks its API for. */
const PAGES = {
  'overview of a day': { overview: { period: '24h' } },
  'overview of 30 days': { overview: { period: '30d' } },
  'overview of one service': { overview: { period: '7d', service: 'sshd' } },
  'top 500 addresses of 30 days': { top: { period: '30d', limit: '500' } },
  'failures, page 100': { events: { offset: '5000' } },
  'failures of 12 hours, by user': { events: { from: new Date(NOW - 12 * HOUR).toISOString(), sort: 'user' } },
  'failures of a service, by address': { events: { service: 'exim', sort: 'address' } },
  'failures of a /16': { events: { address: '10.0.0.0/16' } },
  'failures of users that start with "ro"': { events: { userPrefix: 'ro' } },
  'failures of a rule that has none': { events: { rule: 'sshd:none' } },
  'active bans': { bans: {} },
  'past bans of a service, by end': { bans: { state: 'past', service: 'exim', sort: 'end' } },
  'the busiest address': {
    address: { address: '10.0.0.0' },
    events: { address: '10.0.0.0', kind: 'all' },
    bans: { address: '10.0.0.0', state: 'all' },
    notes: { address: '10.0.0.0' },
  },
};

export default {
  order: 8,
  title: 'Reading history',
  method: `store-sqlite holds 1,000,000 events of 30 days, half of them from the last day, with 200,000 addresses and 50,000 user
names to choose from, 50,000 bans and 20,000 brute-force records. A row is all that one page asks of the dashboard's API, without
HTTP; the median of five turns. The first query after an idle time also starts the reading thread. Large commits run
on a thread too; the stall is the longest that the daemon's own thread went without a turn during four of 25,000 events.`,
  needs: { programs: [] },
  packages: [],
  run: () =>
    inTempFolder(async (folder) => {
      const path = join(folder, 'merlon.db');
      const store = storeAt(path);
      try {
        const commits = await fill(store);
        while (await store.purge(NOW, 2000));
        const rows = [{ what: 'starting the thread', merlon: duration(await time(() => store.events({ limit: 1 }))) }];
        const [{ count }] = await store.totals({ measure: 'events' });
        if (count !== EVENTS) throw new Error(`The store counts ${count} events`);
        const control = {
          describe: (ban) => ban,
          why: ({ target }) => store.events({ network: Network.from(target), limit: 50 }),
        };
        const context = { history: store, clock: { now: () => NOW }, about: () => undefined, control };
        const ask = ([name, query]) => READS[name](context, query);
        for (const [what, queries] of Object.entries(PAGES)) {
          const turns = [];
          while (turns.length < 5) turns.push(await time(() => Promise.all(Object.entries(queries).map(ask))));
          rows.push({ what, merlon: duration(median(turns)), target: '200 ms', met: median(turns) < 200 });
        }
        const size = statSync(path).size;
        const stall = await longestStall(store);
        return [
          ...rows,
          { what: 'a commit of 5,000 events and 250 bans', merlon: duration(median(commits)) },
          { what: 'longest stall while committing', merlon: duration(stall), target: '50 ms', met: stall < 50 },
          { what: 'loading 100,000 bans', merlon: duration(await loadTime(join(folder, 'bans.db'))) },
          { what: 'size on disk', merlon: `${(size / 2 ** 20).toFixed(0)} MB` },
        ];
      } finally {
        await store.close();
      }
    }),
};

function storeAt(path) {
  return new SqliteStore(() => path, { keep: 90 * DAY, maxRows: EVENTS });
}

async function longestStall(store) {
  const random = seeded(2);
  const events = Array.from({ length: 25_000 }, () => eventAt(1, random));
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  for (let turn = 0; turn < 4; turn++) await store.commit({ events, bans: [], notes: [], packets: [], state: [] });
  delays.disable();
  return delays.max / 1e6;
}

async function loadTime(path) {
  const random = seeded(3);
  const bans = Array.from({ length: STORED_BANS }, (_, index) => banFor(eventAt(1, random), `ban-${index}`));
  const store = storeAt(path);
  await store.commit({ events: [], bans, notes: [], packets: [], state: [] });
  await store.close();
  const took = await time(async () => {
    if ((await store.load()).bans.length !== STORED_BANS) throw new Error('The store lost bans');
  });
  await store.close();
  return took;
}

async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function fill(store) {
  const random = seeded(1);
  const commits = [];
  for (let first = 0; first < EVENTS; first += BATCH) {
    const events = Array.from({ length: BATCH }, (_, index) => eventAt((first + index) / EVENTS, random));
    const bans = events
      .filter((_, index) => index % 20 === 0)
      .map((event, index) => banFor(event, `${first}-${index}`));
    const notes = bans
      .filter((_, index) => index % 5 < 2)
      .map(({ from, subject, rule }) => ({
        time: from,
        type: 'brute-force',
        network: subject.network,
        by: 'bench',
        rule,
      }));
    const packets = [{ time: events[0].time, count: 1000 }];
    commits.push(await time(() => store.commit({ events, bans, notes, packets, state: [] })));
  }
  return commits;
}

function eventAt(share, random) {
  const age = share < 0.5 ? 30 * DAY - share * 58 * DAY : (1 - share) * 2 * DAY;
  // A few addresses and names make much of the noise, as they do on a real server.
  const skewed = (below) => Math.floor((random(1e6) / 1e6) ** 3 * below);
  const service = ['sshd', 'sshd', 'nginx', 'dovecot', 'exim'][random(5)];
  const address = Network.fromBits(BUSIEST.bits + skewed(200_000) * 5003);
  const user = random(4) === 0 ? 'root' : `user${skewed(50_000)}`;
  return {
    ...{ time: Math.round(NOW - age), service, rule: `rule-${random(4)}`, kind: 'auth', count: 1, address, user },
    site: service === 'nginx' ? `site${skewed(50)}.example` : undefined,
    country: String.fromCharCode(65 + skewed(12), 65 + skewed(12)),
    evidence: `Failed password for ${user} from ${address} port 40000 ssh2`,
  };
}

function banFor({ time, address, service, rule, kind, user, site, country }, id) {
  const until = time + 90 * MINUTE;
  return {
    ...{ id, subject: { network: address }, from: time, until, rule: `${service}:${rule}`, action: 'drop' },
    ...{ reason: '5 failed logins in 10m', by: 'bench', facts: { kind, user, site, country } },
    ended: until < NOW ? { time: until, cause: 'expired' } : undefined,
  };
}
