import { NAME } from '../options.js';

export interface Sender {
  name: string;
  id: string;
}

export type Topic = 'bans' | 'withdrawals' | 'reports' | 'failures';

/** The name comes right after the topic, so that a NATS permission can hold a host to its own. */
export function subjectOf(topic: Topic, { name, id }: Sender, slot?: number): string {
  return `merlon.${topic}.${tokenOf(name)}.${id}${slot === undefined ? '' : `.${slot}`}`;
}

export function tokenOf(name: string): string {
  return name.replaceAll('.', '~');
}

export function parseSubject(subject: string): (Sender & { topic: string; slot?: number }) | undefined {
  const [, topic, token, id, slot] =
    /^merlon\.([a-z]+)\.([\w~-]{1,64})\.([\da-f]{12})(?:\.(0|[1-9]\d{0,3}))?$/.exec(subject) ?? [];
  const name = token?.replaceAll('~', '.');
  if (name === undefined || !NAME.test(name) || (topic === 'bans') !== (slot !== undefined)) return undefined;
  return { topic: topic!, name, id: id!, slot: slot === undefined ? undefined : Number(slot) };
}
