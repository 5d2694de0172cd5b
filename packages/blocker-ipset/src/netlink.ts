// The messages of ipset. The numbers are those of <linux/netfilter/ipset/ip_set.h> and, for rules, of nf_tables.h.
import { SECOND, type Entry } from '@merlon/core';
import { Messages, type Attributes, type Member } from '@merlon/linux/firewall';
import { secondsLeft } from './sets.js';

const VERSION = 6;
const BIG_ENDIAN = 0x4000;
const FAMILY = { 4: 2, 6: 10 };
const MESSAGE = { list: 0x607, add: 0x609, delete: 0x60a, getRules: 0xa07 };
const SET = { version: 1, name: 2, flags: 6, data: 7, members: 8, line: 9, count: 24 };
const MEMBER = { address: 1, 4: 1, 6: 2, length: 3, timeout: 6, flags: 8, packets: 25 };
const RULE = { table: 1, chain: 2, expressions: 4 };
const EXPRESSION = { name: 1, data: 2, packets: 2 };
const HEADER_ONLY = 4;
const NO_MATCH = 4;

/** Adds up to 1,000 entries, or with no `now` deletes them. Being there already, or gone already, is no error. */
export function editRequest(set: string, entries: readonly Entry[], now?: number): Messages {
  const messages = new Messages();
  const write = (entry: Entry): void => {
    const { network } = entry;
    messages.nest(MEMBER.address, () => messages.address(MEMBER[network.family] | BIG_ENDIAN, network));
    messages.number(MEMBER.length, 1, network.length);
    // Unless it is told otherwise, the kernel lets a new member inherit the counters of one that has gone.
    if (now !== undefined)
      messages
        .number(MEMBER.timeout | BIG_ENDIAN, 4, secondsLeft(entry, now))
        .number(MEMBER.packets | BIG_ENDIAN, 8, 0);
  };
  return messages
    .message({ type: now === undefined ? MESSAGE.delete : MESSAGE.add }, () => {
      messages.number(SET.version, 1, VERSION).text(SET.name, set).number(SET.line, 4, 0);
      messages.nest(SET.members, () => entries.forEach((entry) => messages.nest(SET.data, () => write(entry))));
    })
    .acknowledged();
}

export function listRequest(set: string, part: 'header' | 'members'): Messages {
  return new Messages().message({ type: MESSAGE.list, kind: 'dump' }, (messages) => {
    messages.number(SET.version, 1, VERSION).text(SET.name, set);
    if (part === 'header') messages.number(SET.flags | BIG_ENDIAN, 4, HEADER_ONLY);
  });
}

export function readCount(answer: Attributes): number | undefined {
  return answer.number(SET.data, SET.count);
}

export function readMembers(answer: Attributes, visit: (member: Member) => void): void {
  answer.each(SET.members, (member) => {
    const address = member.address(MEMBER.address, MEMBER[4]) ?? member.address(MEMBER.address, MEMBER[6]);
    if (!address) return;
    visit({
      network: address.widen(member.number(MEMBER.length) ?? address.length),
      packets: member.number(MEMBER.packets) ?? 0,
      left: (member.number(MEMBER.timeout) || Infinity) * SECOND,
      isException: ((member.number(MEMBER.flags) ?? 0) & NO_MATCH) !== 0,
    });
  });
}

/** For a chain of iptables-nft. */
export function rulesRequest(family: 4 | 6, chain: string): Messages {
  return new Messages().message({ type: MESSAGE.getRules, family: FAMILY[family], kind: 'dump' }, (messages) =>
    messages.text(RULE.table, 'filter').text(RULE.chain, chain),
  );
}

export function readRuleCounter(rule: Attributes): number {
  let packets: number | undefined;
  rule.each(RULE.expressions, (expression) => {
    if (expression.text(EXPRESSION.name) === 'counter')
      packets = expression.number(EXPRESSION.data, EXPRESSION.packets);
  });
  if (packets === undefined) throw new Error('a rule has no counter');
  return packets;
}
