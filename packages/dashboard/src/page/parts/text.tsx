import type { VNode } from 'preact';
import type { EventRow } from '../../api/lists.js';
import { countryName, duration, stamp } from '../format.js';
import { linkTo, linkWith } from '../route.js';

/** Text that a client chose. What cannot be seen is spelt out, and it cannot reorder its neighbours. */
export function Hostile({ text }: { text: string }): VNode {
  const parts = text.split(/([\p{Cc}\p{Cf}\p{Zl}\p{Zp}])/u);
  const spell = (character: string): string => `U+${character.codePointAt(0)!.toString(16).padStart(4, '0')}`;
  return <bdi>{parts.map((part, index) => (index % 2 ? <span class="escape">{spell(part)}</span> : part))}</bdi>;
}

export function Evidence({ event: { evidence = '', span } }: { event: EventRow }): VNode {
  const [from, to] = span ?? [0, 0];
  return (
    <code class="evidence">
      <Hostile text={evidence.slice(0, from)} />
      {to > from && (
        <mark>
          <Hostile text={evidence.slice(from, to)} />
        </mark>
      )}
      <Hostile text={evidence.slice(to)} />
    </code>
  );
}

export function Time({ time }: { time: string }): VNode {
  const ahead = Date.parse(time) - Date.now();
  return (
    <time dateTime={time} title={ahead > 0 ? `in ${duration(ahead)}` : `${duration(-ahead)} ago`}>
      {stamp(time)}
    </time>
  );
}

export function AddressLink({ address, country }: { address: string; country?: string }): VNode {
  return (
    <span class="address">
      <a href={linkTo('address', { address })}>{address}</a>
      {country && (
        <a class="country" href={linkTo('top', { country })} title={countryName(country)}>
          {country}
        </a>
      )}
    </span>
  );
}

export function UserLink({ user }: { user?: string }): VNode | null {
  if (!user) return null;
  return (
    <a class="user" href={linkTo('failures', { user })}>
      <Hostile text={user} />
    </a>
  );
}

/** The other host that saw something. */
export function Peer({ name }: { name?: string }): VNode | null {
  if (!name) return null;
  return (
    <span class="dim">
      {' on '}
      <a href={linkTo('fleet', { search: name })}>
        <Hostile text={name} />
      </a>
    </span>
  );
}

/** The service leads to its overview, and the rule narrows the list. */
export function RuleLink({ rule, within }: { rule: string; within?: 'failures' | 'bans' }): VNode {
  const [, service, name] = /^(?:([^:]*):)?(.*)$/s.exec(rule)!;
  return (
    <span class="rule">
      {service && <a href={linkTo('', { service })}>{service}</a>}
      {service && ':'}
      <a href={within ? linkTo(within, { rule }) : linkWith({ rule })}>{name}</a>
    </span>
  );
}
