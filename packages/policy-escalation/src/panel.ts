import type { Event, Propose, Subject } from '@merlon/core';
import type { Judge } from './judge.js';

const MOST_SORTS = 16;

/** Hands each event to the first judge that it fits, and to all those that only watch. */
export class Panel {
  readonly #deciding: readonly Judge[];
  readonly #watching: readonly Judge[];
  // Most judges are for other sorts of event, and a log has few sorts.
  #sorts: (Pick<Event, 'kind' | 'service' | 'rule' | 'forgeable'> & { candidates: Judge[] })[] = [];

  constructor(judges: readonly Judge[], isWatching: (judge: Judge) => boolean) {
    this.#watching = judges.filter(isWatching);
    this.#deciding = judges.filter((judge) => !isWatching(judge));
  }

  hear(event: Event, subject: Subject, propose: Propose): void {
    const candidates = this.#candidatesFor(event);
    let at = 0;
    while (at < candidates.length && !candidates[at]!.isForUser(event)) at++;
    if (at < candidates.length) candidates[at]!.count(event, subject, propose);
    if (this.#watching.length > 0) this.#letWatch(event, subject, propose);
  }

  #letWatch(event: Event, subject: Subject, propose: Propose): void {
    for (const judge of this.#watching)
      if (judge.isForSort(event) && judge.isForUser(event)) judge.count(event, subject, propose);
  }

  #candidatesFor(event: Event): readonly Judge[] {
    const { kind, service, rule, forgeable } = event;
    for (let at = 0; at < this.#sorts.length; at++) {
      const sort = this.#sorts[at]!;
      if (sort.rule === rule && sort.kind === kind && sort.service === service && sort.forgeable === forgeable)
        return sort.candidates;
    }
    return this.#addSort(event);
  }

  // Apart, since V8 would allocate its closure's variables at every call of the hot caller.
  #addSort(event: Event): readonly Judge[] {
    const { kind, service, rule, forgeable } = event;
    const candidates = this.#deciding.filter((judge) => judge.isForSort(event));
    this.#sorts = [...this.#sorts.slice(1 - MOST_SORTS), { kind, service, rule, forgeable, candidates }];
    return candidates;
  }
}
