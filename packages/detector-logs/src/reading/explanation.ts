import { Network, type Explanation } from '@merlon/core';
import type { Parser, Rule } from '../parser/parser.js';
import type { Muting } from '../site/muting.js';
import type { Match } from './line-matcher.js';
import type { Observer } from './log-reader.js';

const KINDS: Record<Rule['kind'], string> = {
  auth: 'a failed login',
  probe: 'a probe',
  spam: 'spam',
  flood: 'a flood',
  success: 'a successful login',
  outage: "an outage of the server's own, which excuses its connection",
  routine: 'routine, and of no interest',
};

const CONDITIONS: Record<Rule['counts'], string> = {
  always: '',
  'if-alone': ', which counts once if no other line of its connection tells of an attempt or a login',
  'if-unclaimed': ', which counts unless the service itself tells of the same attempt or of a login',
};

/** An observer that adds an account of each line to `explanations`. */
export function explainInto(explanations: Explanation[], parsers: readonly Parser[], muting: Muting): Observer {
  // By every parser, since a line that none understood may still hold a password.
  const hide = (text: string): string => parsers.reduce((shown, parser) => parser.hideSecrets(shown), text);
  return (line, messageAt, { time, program, pid }, parser, match) => {
    const ownLog = match !== undefined && match.parser !== parser;
    // A parser that reads every program's lines has no more claim to this one than to any.
    const service =
      match?.parser.service ?? (parser && parser.claims(program ?? '') !== 0.5 ? parser.service : undefined);
    explanations.push({
      line: hide(line),
      envelope: defined({ time: time && new Date(time).toISOString(), ...(!ownLog && { program, pid }) }),
      message: hide(match ? match.line.slice(match.messageAt) : line.slice(messageAt)).trimEnd(),
      service,
      rule: match && { name: match.rule.name, pattern: match.rule.pattern.source, fields: defined(match.fields) },
      outcome: match ? outcomeOf(match, muting) : howFar(time, program, service),
    });
  };
}

function defined(values: Record<string, string | number | undefined>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(values).flatMap(([key, value]) => (value === undefined ? [] : [[key, String(value)]])),
  );
}

function outcomeOf(match: Match, muting: Muting): string {
  const { rule, fields, repeats } = match;
  if (rule.kind === 'routine' || rule.kind === 'outage') return KINDS[rule.kind];
  if (fields.address !== undefined && !Network.parseAddress(fields.address))
    return `not counted: "${fields.address}" is not an address`;
  const muted = muting.reasonFor(match, match.line, match.messageAt);
  const count = repeats * Number(fields.count ?? 1);
  return muted
    ? `not counted: ${muted}`
    : `${KINDS[rule.kind]}${count > 1 ? `, ${count} times` : ''}${CONDITIONS[rule.counts]}`;
}

function howFar(time: number | undefined, program: string | undefined, service: string | undefined): string {
  if (service !== undefined)
    return `it went to the parser for ${service}, and none of its rules fits the whole message`;
  if (program !== undefined)
    return `no parser that is on reads the program "${program}". If it is a known service under another name, try --service`;
  return `${time === undefined ? 'it starts with no known time stamp' : 'it names no program'}, and is in no format of a service's own that is known`;
}
