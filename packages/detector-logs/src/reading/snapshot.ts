import { Network } from '@merlon/core';
import type { Parser } from '../parser/parser.js';
import { portOf } from '../parser/pattern.js';
import type { Connection, Finding, Key, Unclaimed } from './connection.js';
import type { LogReader } from './log-reader.js';

// It is taken four times a second, and more would hold up bans in a flood. The last one, at a stop, has all.
const MOST_SAVED = 1000;

type Saved<T> = Omit<T, 'address'> & { address?: string };

/** The open connections of one service in one log. It is stored, so fields may be added but not changed. */
export interface Snapshot {
  firstHand: boolean;
  open: [Key, Saved<Omit<Connection, 'held'>> & { held?: Saved<Finding> }][];
  unclaimed: (Omit<Unclaimed, 'event'> & { event: Saved<Finding> })[];
}

/** Without it, a restart between the lines of one attempt would lose that attempt or count it twice. */
export function takeSnapshot(reader: LogReader, parser: Parser, isLast: boolean): object {
  const { open, unclaimed } = reader.connectionsOf(parser);
  const most = isLast ? Infinity : MOST_SAVED;
  const snapshot = {
    firstHand: reader.heardFirstHand.has(parser),
    open: open.newest(most),
    unclaimed: [...unclaimed.values()].flat().slice(-most),
  };
  // The commit that follows turns it into JSON. Only after a reload is it read back as it stands.
  return isLast ? (JSON.parse(JSON.stringify(snapshot)) as Snapshot) : snapshot;
}

export function restoreSnapshot(reader: LogReader, parser: Parser, { firstHand, open, unclaimed }: Snapshot): void {
  const connections = reader.connectionsOf(parser);
  if (firstHand) reader.heardFirstHand.add(parser);
  for (const [key, { address, port, held, ...rest }] of open) {
    connections.open.set(key, {
      ...rest,
      address: address === undefined ? undefined : Network.from(address),
      // It may be stored as text.
      port: portOf(port?.toString()),
      held: held && toFinding(held),
    });
  }
  for (const { event: saved, ...rest } of unclaimed) {
    const event = toFinding(saved);
    connections.unclaimed.set(event.address.key, [
      ...(connections.unclaimed.get(event.address.key) ?? []),
      { ...rest, event },
    ]);
  }
}

function toFinding(saved: Saved<Finding>): Finding {
  return { ...saved, address: Network.from(saved.address!) };
}
