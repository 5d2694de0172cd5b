// The messages of nftables. The numbers are those of <linux/netfilter/nf_tables.h>.
import { SECOND, type Entry } from '@merlon/core';
import { Messages, type Attributes, type Member } from '@merlon/linux/firewall';
import { secondsLeft, type Edit } from './sets.js';

const INET = 1;
const NFTABLES = 10;
const MESSAGE = {
  begin: 16,
  end: 17,
  getTable: 0xa01,
  addElements: 0xa0c,
  getElements: 0xa0d,
  deleteElements: 0xa0e,
  getObject: 0xa13,
};
const LIST = { table: 1, set: 2, elements: 3, item: 1 };
const ELEMENT = { key: 1, value: 1, timeout: 4, expiration: 5, expression: 7, expressionData: 2 };
const OBJECT = { table: 1, name: 2, type: 3, data: 4 };
const COUNTER = { type: 1, packets: 2 };

/** One transaction, for up to 1,000 elements to delete and as many to add. */
export function editRequest(table: string, { set, remove, add }: Edit, now: number): Messages {
  const messages = new Messages().message({ type: MESSAGE.begin, resource: NFTABLES });
  const write = (type: number, entries: readonly Entry[], time?: number): void => {
    const kind = type === MESSAGE.addElements ? 'create' : 'plain';
    if (entries.length > 0)
      messages.message({ type, family: INET, kind }, () => writeElements(messages, table, set, entries, time));
  };
  // Deleting an element that has timed out is an error, so each is added first.
  write(MESSAGE.addElements, remove);
  write(MESSAGE.deleteElements, remove);
  write(MESSAGE.addElements, add, now);
  return messages.acknowledged().message({ type: MESSAGE.end, resource: NFTABLES });
}

export function listRequest(table: string, set: string): Messages {
  return new Messages().message({ type: MESSAGE.getElements, family: INET, kind: 'dump' }, (messages) =>
    messages.text(LIST.table, table).text(LIST.set, set),
  );
}

/** It fails with ENOENT if the entry is not there. */
export function lookUpRequest(table: string, set: string, entry: Entry): Messages {
  return new Messages()
    .message({ type: MESSAGE.getElements, family: INET }, (messages) => writeElements(messages, table, set, [entry]))
    .acknowledged();
}

export function tableRequest(table: string): Messages {
  return new Messages()
    .message({ type: MESSAGE.getTable, family: INET }, (messages) => messages.text(LIST.table, table))
    .acknowledged();
}

export function totalRequest(table: string): Messages {
  return new Messages()
    .message({ type: MESSAGE.getObject, family: INET }, (messages) =>
      messages.text(OBJECT.table, table).text(OBJECT.name, 'blocked').number(OBJECT.type, 4, COUNTER.type),
    )
    .acknowledged();
}

export function readTotal(answer: Attributes): number {
  return answer.number(OBJECT.data, COUNTER.packets) ?? 0;
}

/** A prefix is listed as its first address. */
export function readElements(answer: Attributes, visit: (member: Member) => void): void {
  answer.each(LIST.elements, (element) => {
    const network = element.address(ELEMENT.key, ELEMENT.value);
    const packets = element.number(ELEMENT.expression, ELEMENT.expressionData, COUNTER.packets) ?? 0;
    if (network) visit({ network, packets, left: element.number(ELEMENT.expiration) ?? Infinity });
  });
}

/** With `now`, they have their time-outs. */
function writeElements(messages: Messages, table: string, set: string, entries: readonly Entry[], now?: number): void {
  messages.text(LIST.table, table).text(LIST.set, set);
  messages.nest(LIST.elements, () => {
    for (const entry of entries) {
      const seconds = now === undefined ? undefined : secondsLeft(entry, now);
      messages.nest(LIST.item, () => {
        messages.nest(ELEMENT.key, () => messages.address(ELEMENT.value, entry.network));
        if (seconds !== undefined) messages.number(ELEMENT.timeout, 8, seconds * SECOND);
      });
    }
  });
}
