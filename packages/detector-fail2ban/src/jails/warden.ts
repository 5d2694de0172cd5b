import { every, formatDuration, HOUR, MINUTE, NetworkMap } from '@merlon/core';
import type { Ban, Context, Event, Lines, Network, Policy, Propose } from '@merlon/core';
import type { Jail } from '@merlon/fail2ban-config';
import { Reader } from '../filter/reader.js';
import type { Plan } from '../plan.js';
import { Inmates, type Inmate } from './inmates.js';

const LONGEST_BAN = 100 * 365 * 24 * HOUR;

interface Ward {
  jail: Jail;
  inmates: Inmates;
  ignored: NetworkMap<true>;
  /** For a jail that reads the bans of others. */
  reader?: Reader;
}

/** Counts failures by each jail's own numbers, and bans as that jail would. */
export class Warden implements Policy {
  readonly keepsOwnEvents = true;
  readonly #context: Context;
  readonly #wards = new Map<string, Ward>();

  constructor(context: Context, { watches, memory }: Plan) {
    const { state, status, clock } = (this.#context = context);
    for (const { name, filter, jail } of watches) {
      const ward: Ward = { jail: jail!, inmates: new Inmates(context, jail!, memory), ignored: new NetworkMap() };
      for (const network of jail!.ignored.networks) ward.ignored.set(network, true);
      if (jail!.reads === 'bans') ward.reader = new Reader(filter, undefined, linesOf('', 0), status);
      this.#wards.set(name, ward);
    }
    const all = [...this.#wards.values()].map(({ inmates }) => inmates);
    for (const [key, inmate] of [...state.entries<Inmate>()])
      if (key.includes(' ') && !all.some((inmates) => inmates.restore(key, inmate))) state.delete(key);
    if (context.mode === 'scan') return;
    every(clock, 10 * MINUTE, () => all.forEach((inmates) => inmates.sweep(clock.now())));
    status.gauge('offenders', () => all.reduce((sum, { size }) => sum + size, 0));
  }

  decide(events: readonly Event[], propose: Propose): void {
    for (const event of events) this.#count(this.#wards.get(event.service)!, event, propose);
  }

  /** What Merlon's own rules ban counts for recidive too, so that a jail can move to them. */
  banned({ by, detector, forgeable, shadow, subject, rule, from }: Ban, propose: Propose): void {
    if (by === this.#context.name || detector === undefined || forgeable || shadow || subject.browser) return;
    this.#tellOfBan(rule.split(':')[0]!, subject.network, from, propose);
  }

  lifted({ subject }: Ban): void {
    for (const { inmates } of this.#wards.values()) inmates.forget(subject.network);
  }

  #count(ward: Ward, event: Event, propose: Propose): void {
    const { jail, inmates, ignored } = ward;
    const { time, address: network } = event;
    if (ignored.covering(network).length > 0 || (!network.isAddress && ignored.within(network).length > 0))
      return this.#context.status.count('failures spared by ignoreip');
    const address = network.toString();
    const inmate = inmates.open(address, time);
    const isBanned = time < (inmate.until ?? Infinity);
    // In a scan, the firewall would have kept these out.
    if (isBanned && this.#context.mode === 'scan') return;
    const earlier = this.#earlierBans(ward, address, time);
    const { failures } = inmate;
    while (failures[0]! < time - jail.findtime) failures.shift();
    // With increments, each failure of one who was banned before counts 2, 3, 5, 9 ... times.
    const weight = earlier > 0 ? 2 ** (Math.min(earlier, 20) - 1) + 1 : 1;
    const seen = failures.length + weight;
    if (seen < jail.maxretry) return void failures.push(...new Array<number>(weight).fill(time));

    failures.length = 0;
    const length = isBanned ? (inmate.until ?? Infinity) - inmate.from : lengthOf(jail, earlier);
    // Failures during a ban start its time anew, but each such change is an alert and a call to the firewall.
    if (isBanned && !(time - inmate.from >= MINUTE && length < Infinity)) return;
    const what = `${jail.maxretry} ${ward.reader ? 'ban' : 'failure'}${jail.maxretry > 1 ? `s in ${formatDuration(jail.findtime)}` : ''}`;
    const history = isBanned
      ? ', while banned'
      : earlier > 0
        ? `, after ${earlier} earlier ban${earlier > 1 ? 's' : ''}`
        : '';
    const { outcome } = propose({
      ...{ subject: { network }, from: time, until: time + length, event, detector: event.detector },
      ...{ rule: `${jail.name}:${event.rule}`, reason: what + history },
      ...{ action: jail.rejects ? 'reject' : 'drop', ports: jail.ports, shadow: jail.shadow },
    });
    if (outcome === 'refused') return;
    const bans = inmates.bansOf(address, time) + Number(!isBanned);
    Object.assign(inmate, { bans, from: time, until: length === Infinity ? null : time + length });
    if (!isBanned && !jail.shadow) this.#tellOfBan(jail.name, network, time, propose);
  }

  #earlierBans({ jail, inmates }: Ward, address: string, time: number): number {
    if (!jail.increment) return 0;
    if (!jail.increment.overAllJails) return inmates.bansOf(address, time);
    let sum = 0;
    for (const ward of this.#wards.values()) sum += ward.inmates.bansOf(address, time);
    return sum;
  }

  /** Gives recidive and its like the line that fail2ban would have logged, so that their own filters decide. */
  #tellOfBan(by: string, network: Network, time: number, propose: Propose): void {
    for (const [service, ward] of this.#wards) {
      if (!ward.reader || service === by) continue;
      const stamp = new Date(time).toISOString().replace('T', ' ').replace('.', ',').slice(0, -1);
      const evidence = `${stamp} fail2ban.actions        [1]: NOTICE  [${by}] Ban ${network.address}`;
      for (const { hit, address: read } of ward.reader.read(linesOf(`${evidence}\n`, time)).failures) {
        const address = read.contains(network) ? read : network;
        const detector = this.#context.name;
        this.#count(
          ward,
          { time, service, address, evidence, detector, rule: hit.pattern.name, kind: 'auth', count: 1 },
          propose,
        );
      }
    }
  }
}

function lengthOf({ bantime, increment }: Jail, earlier: number): number {
  if (!increment || earlier === 0) return bantime;
  const length = increment.lengthAfter(earlier) + Math.floor(Math.random() * Math.max(0, increment.random));
  return length > LONGEST_BAN ? Infinity : length;
}

function linesOf(text: string, time: number): Lines {
  return { type: 'lines', origin: 'bans', live: true, time, text, count: 1 };
}
