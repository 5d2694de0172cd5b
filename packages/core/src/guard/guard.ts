import { subtract } from '../address/arithmetic.js';
import { NetworkMap } from '../address/network-map.js';
import type { Network } from '../address/network.js';
import type { Ban } from '../api/bans.js';
import type { RecentLogins } from './recent-logins.js';

/** A network, and why it is protected, as words that follow "it is". */
export type Protection = [network: Network, reason: string];

export const BY_HAND = 'hand';

const ONE_CUSTOMER = { 4: 32, 6: 64 };

interface Group {
  name: string;
  networks: NetworkMap<string>;
  /** If present, it protects only from the rules of these services. */
  services: readonly string[] | undefined;
}

/** Knows what must never be blocked. Every ban passes it twice: into the ledger, and out to each firewall. */
export class Guard {
  #groups: Group[] = [];
  readonly #logins: RecentLogins;
  readonly #onChange: (changed: Network[]) => void;

  constructor(logins: RecentLogins, onChange: (changed: Network[]) => void) {
    this.#logins = logins;
    this.#onChange = onChange;
  }

  /** Replaces one group of protected networks. */
  set(name: string, protections: readonly Protection[], services?: readonly string[]): void {
    const before = this.#groups.find((group) => group.name === name);
    const networks = new NetworkMap<string>();
    for (const [network, reason] of protections) networks.set(network, reason);
    const others = this.#groups.filter((group) => group !== before);
    this.#groups =
      networks.size === 0
        ? others
        : others.toSpliced(before ? this.#groups.indexOf(before) : others.length, 0, { name, networks, services });

    const isAlike = String(before?.services) === String(services);
    const gained = protections.filter(([network]) => !isAlike || before?.networks.get(network) === undefined);
    const lost = before?.networks.entries().filter(([network]) => networks.get(network) === undefined) ?? [];
    if (gained.length + lost.length > 0) this.#onChange([...gained, ...lost].map(([network]) => network));
  }

  /** Why a network is protected from everything or, given a service, from that one's rules. */
  protects(network: Network, service?: string): string | undefined {
    for (let at = 0; at < this.#groups.length; at++) {
      const group = this.#groups[at]!;
      const reason = applies(group, service) ? group.networks.find(network) : undefined;
      if (reason !== undefined) return reason;
    }
    return undefined;
  }

  /** What the operator allows, in the config or by hand. */
  allowed(): Network[] {
    const groups = this.#groups.filter(({ name }) => name === 'allow' || name === 'hand');
    const protections = groups.flatMap(({ networks }) => networks.entries());
    return [...new Map(protections.map(([network]) => [network.key, network])).values()];
  }

  /** The protected networks inside a ban's subject, or the whole subject if it is protected. */
  spared(ban: Ban): Protection[] {
    const { network } = ban.subject;
    const colon = ban.rule.indexOf(':');
    const service = colon < 0 ? ban.rule : ban.rule.slice(0, colon);
    const whole = this.protects(network, service);
    if (whole !== undefined) return [[network, whole]];
    if (network.isAddress && !ban.forgeable) return [];
    const groups = network.isAddress ? [] : this.#groups.filter((group) => applies(group, service));
    const logins = sparesLogins(ban) ? this.#logins.within(network) : [];
    return [
      ...groups.flatMap(({ networks }) => networks.within(network)),
      ...logins.map((login): Protection => [login, 'a recent login']),
    ];
  }

  /** What may be blocked of a ban's subject. */
  permitted(ban: Ban): Network[] {
    const spared = this.spared(ban);
    if (spared.length === 0) return [ban.subject.network];
    return subtract(
      ban.subject.network,
      spared.map(([network]) => network),
    );
  }
}

function applies({ services }: Group, service: string | undefined): boolean {
  return services === undefined || (service !== undefined && services.includes(service));
}

/** Someone who logged in lately is not to pay for a forger, or for neighbours, unless the operator says so. */
function sparesLogins({ forgeable, by, list, subject: { network } }: Ban): boolean {
  return forgeable === true || (by !== BY_HAND && list === undefined && network.length < ONE_CUSTOMER[network.family]);
}
