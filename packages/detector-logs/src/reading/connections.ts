import { detach, SECOND, type Network } from '@merlon/core';
import type { Parser, Rule } from '../parser/parser.js';
import { addTestimony, addTotal, isAnother, isEcho, isOver, MOST_OPEN, newConnection } from './connection.js';
import type { Connection, Finding, Key, Sighting, Unclaimed } from './connection.js';
import { OpenConnections } from './open-connections.js';
import { isAnsweredBy, joinRefusal } from './refusals.js';

// A closing line is often followed at once by one that says more.
const AFTER_CLOSE = 2 * SECOND;
const AFTER_OUTAGE = 10 * SECOND;
const FEW = 1000;

/** Turns the lines of one service in one log into attempts: each counts once, however many lines tell of it. */
export class Connections {
  readonly open = new OpenConnections();
  /** By address. */
  unclaimed = new Map<Key, Unclaimed[]>();
  readonly #copied = new WeakSet<Finding>();
  readonly #silence: number;
  readonly #report: (event: Finding) => void;
  readonly #onOverflow: () => void;
  readonly #echoes: boolean;
  readonly #checker: Connections | undefined;
  #outageAt = -Infinity;
  #sharesKeys = false;

  /** `checker` is of the service that checks passwords for this one. */
  constructor(parser: Parser, report: (event: Finding) => void, onOverflow: () => void, checker?: Connections) {
    this.#echoes = parser.echoes;
    this.#checker = checker;
    this.#silence = parser.silence;
    this.#report = report;
    this.#onOverflow = onOverflow;
  }

  see(sighting: Sighting): void {
    const { rule, time, key, event } = sighting;
    if (rule.counts === 'if-unclaimed') return event && this.#leave(key, event, rule.witness);
    if (key === undefined && !event) {
      if (rule.kind === 'outage') this.#outageAt = time;
      return;
    }
    const connection = this.#connectionOf(sighting);
    if (this.#echoes && typeof key === 'number' && event && isEcho(connection, event)) return;
    // An address that was excused must not stay so for as long as it keeps trying.
    if (key !== undefined || !connection.excused || rule.kind === 'outage')
      connection.deadline = time + (rule.connection === 'closes' ? AFTER_CLOSE : this.#silence);
    if (rule.connection === 'closes') connection.closedBy = rule.pattern.source;
    if (rule.kind === 'outage') return this.#excuse(connection, key);
    if (!event) return;

    connection.tried ||= rule.kind !== 'probe';
    if (rule.runningTotal) event.count = addTotal(connection, event.count);
    if (rule.counts === 'always') return this.#count(connection, sighting, event);
    if (!connection.settled && (!connection.held || (connection.held.kind === 'probe' && event.kind !== 'probe')))
      connection.held = event;
    if (rule.connection === 'closes' && connection.held?.kind === 'auth') this.#release(connection, key);
  }

  /** Counts a plain verdict that is the first news of its pid, with no need of a `Connection`. Says whether it was that. */
  countFirst(pid: number, port: number | undefined, event: Finding, hasClaimed: boolean): boolean {
    const { time, address } = event;
    if (this.#checker !== undefined || this.#sharesKeys || this.#followsOutage(event) || this.open.has(pid))
      return false;
    if (!this.open.settled.add(pid, address, port, time, time + this.#silence)) return false;
    if (!hasClaimed) this.#claim(pid, event);
    if (event.count > 0) this.#report(event);
    return true;
  }

  /** Takes in the closing line of a connection that is counted already, with no need of an event. Says whether it was that. */
  closeQuietly(rule: Rule, pid: number, time: number, address: Network, port: number | undefined): boolean {
    return this.open.settled.close(pid, address, port, time, rule.pattern.source, time + AFTER_CLOSE);
  }

  /** Reports what has waited long enough. */
  expire(now: number): void {
    this.open.expire(now, (connection, key) => this.#lasts(connection, key, now));
    if (this.open.size === 0) this.#sharesKeys = false;
    if (this.unclaimed.size === 0) return;
    for (const [address, waiting] of this.unclaimed) {
      while (waiting[0] && waiting[0].event.time + this.#silence <= now) this.#report(waiting.shift()!.event);
      if (waiting.length === 0) this.unclaimed.delete(address);
      for (const { event } of waiting) this.#copyText(event);
    }
    // Made afresh, so that its entries can die young.
    if (this.unclaimed.size < FEW) this.unclaimed = new Map(this.unclaimed);
  }

  /** Reports what a connection holds if its time is up, and says whether to keep it. */
  #lasts(connection: Connection, key: Key, now: number): boolean {
    if (connection.deadline > now) {
      if (connection.held) this.#copyText(connection.held);
      return true;
    }
    // Where the login grace time is longer than usual, the attempt's own line may yet come.
    const mayGoOn = connection.held?.kind === 'auth' && now !== Infinity;
    this.#release(connection, key);
    if (mayGoOn) Object.assign(connection, { ahead: true, deadline: connection.deadline + 4 * this.#silence });
    return mayGoOn;
  }

  // An event that outlives its chunk must not keep that chunk in memory. Few do, so it is not done sooner.
  #copyText(event: Finding): void {
    if (this.#copied.has(event)) return;
    this.#copied.add(event);
    event.evidence &&= detach(event.evidence);
    event.user &&= detach(event.user);
  }

  #connectionOf(sighting: Sighting): Connection {
    const address = sighting.event?.address;
    let key = sighting.key ?? `@${address!.key}`;
    let connection = this.open.get(key);
    if (connection && isOver(connection, sighting.time)) connection = undefined;
    // Logs that several hosts or containers share have the same pid for different clients.
    if (address && connection?.address && !connection.address.equals(address)) {
      key = sharedKey(key, address);
      connection = this.open.get(key);
      this.#sharesKeys = true;
    } else if (this.#sharesKeys && address && !connection) {
      // The client that had the plain key has gone since.
      connection = this.open.get(sharedKey(key, address));
      if (connection) key = sharedKey(key, address);
    }
    if (connection && !isAnother(connection, sighting)) {
      connection.address ??= address;
      connection.port ??= sighting.port;
      return connection;
    }
    if (connection) this.#release(connection, key);
    else if (this.open.size >= MOST_OPEN) this.#makeRoom();
    const fresh = newConnection(address, sighting.port);
    this.open.set(typeof key === 'string' ? detach(key) : key, fresh);
    return fresh;
  }

  #count(connection: Connection, { key, hasClaimed, rule: { witness } }: Sighting, event: Finding): void {
    connection.held = undefined;
    connection.settled = true;
    if (event.kind === 'auth' || event.kind === 'success') {
      if (!hasClaimed) this.#claim(key, event);
      if (this.#checker) this.#checker.#claim(undefined, event);
    }
    if (event.kind === 'auth') {
      if (connection.excused || this.#followsOutage(event)) return;
      if (this.#checker && this.#checker.#isExcused(undefined, event)) return;
      if (witness !== undefined) event.count = addTestimony((connection.witnesses ??= {}), witness, event.count);
      if (connection.ahead) event.count--;
      connection.ahead = false;
    } else if (witness !== undefined) {
      event.count = addTestimony(((connection.otherWitnesses ??= {})[event.kind] ??= {}), witness, event.count);
    }
    if (event.count > 0) this.#report(event);
  }

  #release(connection: Connection, key: Key | undefined): void {
    const { held } = connection;
    if (!held) return;
    connection.held = undefined;
    connection.settled = true;
    // A connection for which a helper process saw a failure was no mere probe.
    const claimed = this.#claim(key, held);
    this.#report(held.kind === 'probe' && claimed ? claimed : held);
  }

  #excuse(connection: Connection, key: Key | undefined): void {
    Object.assign(connection, { held: undefined, settled: true, excused: true });
    for (const [address, waiting] of this.unclaimed) {
      const isExcused = (item: Unclaimed): boolean => item.key === key || connection.address?.key === address;
      if (waiting.some(isExcused))
        this.unclaimed.set(
          address,
          waiting.filter((item) => !isExcused(item)),
        );
    }
  }

  #isExcused(key: Key | undefined, event: Finding): boolean {
    if (this.#followsOutage(event)) return true;
    const connection = this.open.get(key ?? `@${event.address.key}`);
    return connection !== undefined && connection.excused && event.time < connection.deadline;
  }

  #followsOutage({ time }: Finding): boolean {
    return time >= this.#outageAt && time < this.#outageAt + AFTER_OUTAGE;
  }

  #leave(key: Key | undefined, event: Finding, witness: string | undefined): void {
    if (this.#isExcused(key, event)) return;
    let waiting = this.unclaimed.get(event.address.key);
    if (!waiting && this.unclaimed.size >= MOST_OPEN) this.#makeRoom();
    if (!waiting) this.unclaimed.set(event.address.key, (waiting = []));
    const item: Unclaimed = { key, event };
    if (witness !== undefined && joinRefusal(waiting, item, witness)) return;
    if (waiting.push(item) > 200) this.#report(waiting.shift()!.event);
  }

  /** Takes the waiting line that told of this same attempt, if there is one. */
  #claim(key: Key | undefined, finding: Finding): Finding | undefined {
    if (this.unclaimed.size === 0) return undefined;
    const { address, kind, user } = finding;
    let waiting = this.unclaimed.get(address.key);
    // An empty list is left for `expire` to delete, since the same client's next line is likely to need it.
    if (!waiting || waiting.length === 0) return undefined;
    if (waiting.length === 1 && key !== undefined && waiting[0]!.key === key && !waiting[0]!.refusals)
      return waiting.pop()!.event;
    if (waiting.some(({ refusals }) => refusals))
      this.unclaimed.set(address.key, (waiting = waiting.filter((item) => !isAnsweredBy(item, finding))));
    const isOwn = (item: Unclaimed): boolean => item.key === key || sharedKey(item.key, address) === key;
    let index = key === undefined ? -1 : waiting.findLastIndex((item) => !item.refusals && isOwn(item));
    // Lines expire only between chunks, so some that wait may be long out of date.
    const fits = ({ event }: Unclaimed): boolean =>
      Math.abs(finding.time - event.time) < this.#silence &&
      (event.user === user || (kind !== 'success' && (!event.user || !user)));
    if (index < 0 && kind !== 'probe') index = waiting.findIndex(fits);
    return index < 0 ? undefined : waiting.splice(index, 1)[0]!.event;
  }

  // The oldest are forgotten and not counted: one of them may be about to log in.
  #makeRoom(): void {
    this.open.shrink(MOST_OPEN * 0.9, ({ held }) => held && this.#onOverflow());
    for (const [address, waiting] of this.unclaimed) {
      if (this.unclaimed.size < MOST_OPEN * 0.9) break;
      if (waiting.length > 0) this.#onOverflow();
      this.unclaimed.delete(address);
    }
  }
}

/** The key of a connection whose pid another client has too. */
function sharedKey(key: Key | undefined, address: Network): string {
  return `${key}@${address.key}`;
}
