import { EVENT_KINDS } from '../api/events.js';
import type { Fleet, HostReport, Member } from '../api/fleet.js';
import type { Total } from '../api/store.js';
import type { Engine } from '../engine/engine.js';
import { messageOf } from '../errors.js';
import { withDeadline } from '../time/clock.js';
import { HOUR, SECOND } from '../time/duration.js';

const HOURS = 24;
const MOST_PROBLEMS = 5;
const FAILURES = EVENT_KINDS.filter((kind) => kind !== 'success');

/** Joins the plugins that know of other hosts to those that show them. */
export class Roster {
  readonly #engine: Engine;
  readonly #providers = new Set<{ name: string; list: () => Promise<Member[]> }>();

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  for(name: string, signal: AbortSignal): Fleet {
    return {
      report: () => this.#report(),
      members: () => this.#members(),
      provide: (list) => {
        if (signal.aborted) return;
        const provider = { name, list };
        this.#providers.add(provider);
        signal.addEventListener('abort', () => this.#providers.delete(provider));
      },
    };
  }

  async #report(): Promise<HostReport> {
    const { clock, control, recorder } = this.#engine;
    const { healthy, mode, problems, bans: activeBans } = control.status();
    const time = clock.now();
    const from = (Math.floor(time / HOUR) - HOURS + 1) * HOUR;
    const [failures, bans] = await Promise.all([
      recorder.history.totals({ measure: 'events', by: 'hour', from, kinds: FAILURES }),
      recorder.history.totals({ measure: 'bans', by: 'hour', from }),
    ]);
    return {
      ...{ time, healthy, mode, activeBans, failures: byHour(failures, from), bans: byHour(bans, from) },
      problems: problems.slice(0, MOST_PROBLEMS).map(({ plugin, message }) => `${plugin}: ${message}`.slice(0, 300)),
    };
  }

  async #members(): Promise<{ members: Member[]; faults: string[] }> {
    const latest = new Map<string, Member>();
    const faults: string[] = [];
    await Promise.all(
      Array.from(this.#providers, async ({ name, list }) => {
        try {
          for (const member of await withDeadline(this.#engine.clock, 10 * SECOND, 'no answer within 10s', list()))
            if (member.time > (latest.get(member.name)?.time ?? -Infinity)) latest.set(member.name, member);
        } catch (error) {
          faults.push(`${name}: ${messageOf(error)}`);
        }
      }),
    );
    return { members: [...latest.values()], faults };
  }
}

function byHour(totals: Total[], from: number): number[] {
  const counts = new Map(totals.map(({ key, count }) => [Date.parse(key), count]));
  return Array.from({ length: HOURS }, (_, hour) => counts.get(from + hour * HOUR) ?? 0);
}
