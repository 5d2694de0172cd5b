import { Network } from '../address/network.js';
import type { Ban } from '../api/bans.js';
import type { Metrics, StatusReport, WhyReport } from '../api/control.js';
import type { Daemon } from '../engine/daemon.js';
import { messageOf } from '../errors.js';
import { BY_HAND } from '../guard/guard.js';
import { isoTime } from '../ledger/describe.js';

const MOST_EVIDENCE = 20;

/** The bans in force, or those in shadow. A list's entries that the guard sets aside are left out. */
export function currentBans({ ledger, guard, clock }: Daemon, inShadow: boolean): Ban[] {
  const isSetAside = ({ list, subject }: Ban): boolean =>
    list !== undefined && guard.protects(subject.network) !== undefined;
  return ledger
    .active()
    .filter((ban) => ban.until > clock.now() && (ban.shadow ?? false) === inShadow && !isSetAside(ban));
}

export function statusOf(daemon: Daemon): StatusReport {
  const core = daemon.board.read();
  const plugins = daemon.plugins.instances.map(({ status, failure }) => ({
    ...status.read(),
    running: failure === undefined,
  }));
  const blockers = daemon.plugins.enforcers.map(({ status }) => status);
  const problems = [core, ...plugins].flatMap((board) => board.problems);
  return {
    ready: daemon.ready,
    healthy: daemon.ready && problems.length === 0,
    mode: daemon.dryRun ? 'dry-run' : blockers.some(({ working }) => working) ? 'blocking' : 'watching',
    pid: process.pid,
    since: isoTime(daemon.startedAt),
    config: daemon.config.file.path ?? null,
    stateDir: daemon.config.stateDir,
    bans: countBans(daemon),
    figures: { lines: 0, events: 0, ...core.figures },
    rules: daemon.ruleTally.read(),
    problems,
    blockers,
    plugins: plugins.map(({ name, running, lines, figures }) => ({ name, running, lines, figures })),
  };
}

export function metricsOf({ banMeter, board, plugins }: Daemon): Metrics {
  const boards = [board, ...plugins.instances.map(({ status }) => status)];
  return { ...banMeter.read(), figures: boards.map((each) => each.figuresByKind()) };
}

export async function why(daemon: Daemon, { target }: { target: string }): Promise<WhyReport> {
  const network = Network.from(target);
  const reason = daemon.guard.protects(network);
  const bans =
    reason === undefined ? daemon.ledger.overlapping(network).filter(({ until }) => until > daemon.clock.now()) : [];
  // A ban of a prefix may rest on the offences of other addresses in it.
  const ruling = bans.findLast(
    ({ by, list, subject }) => by !== BY_HAND && list === undefined && subject.network.contains(network),
  );
  const query = { network: ruling?.subject.network ?? network, until: ruling?.from, limit: MOST_EVIDENCE };
  const whole = bans.filter(({ shadow, subject }) => !shadow && subject.browser === undefined);
  // Someone who is locked out needs the ban itself, whatever has become of the store.
  let historyFault: string | undefined;
  const orNone = (error: unknown): never[] => {
    historyFault = messageOf(error);
    return [];
  };
  const events = await daemon.recorder.history.events(query).catch(orNone);
  const history = await daemon.recorder.history.bans({ network, limit: MOST_EVIDENCE }).catch(orNone);
  return {
    address: network.toString(),
    banned:
      whole.some((ban) => daemon.guard.permitted(ban).some((part) => part.contains(network))) ||
      whole.some(({ subject }) => subject.network.equals(network)),
    about: daemon.about(network),
    protected: reason ?? null,
    historyFault,
    bans: bans.slice(0, MOST_EVIDENCE).map((ban) => daemon.describe(ban)),
    pastBans: history.filter(({ ended }) => ended).map((ban) => daemon.describe(ban)),
    events: events
      .reverse()
      .map(({ time, address, service, rule, kind, user, count, evidence, span, origin, peer }) => ({
        ...{ time: isoTime(time), address: address.toString(), service, rule, kind, user, count, evidence, origin },
        peer,
        matched: span && evidence?.slice(...span),
      })),
  };
}

// The status is polled, and asking the guard about each entry of a long list every time would hold up bans.
function countBans(daemon: Daemon): number {
  daemon.listedBans ??= currentBans(daemon, false).filter(({ list }) => list !== undefined).length;
  const now = daemon.clock.now();
  const others = daemon.ledger
    .active()
    .filter(({ list, shadow, until }) => list === undefined && !shadow && until > now);
  return daemon.listedBans + others.length;
}
