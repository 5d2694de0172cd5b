import { codeOf, messageOf, type Context } from '@merlon/core';
import { chunksOf, inParts, Netfilter, runTool } from '@merlon/linux/firewall';
import type { Lookup, Member, SetReader, VisitMember } from '@merlon/linux/firewall';
import { elementsOf, packetsIn, readElement, readTable, type Listing } from './listing.js';
import {
  editRequest,
  listRequest,
  lookUpRequest,
  readElements,
  readTotal,
  tableRequest,
  totalRequest,
} from './netlink.js';
import { complaintsOf, explain, nft } from './nft.js';
import { lengthOf, type Edit } from './sets.js';
import { commandsFor } from './transaction.js';

/** Changes and reads the elements and the counter of one table: by netlink, or else with nft. */
export class Elements implements SetReader {
  readonly #name: string;
  readonly #table: string;
  readonly #netfilter: Netfilter;
  #commits = 0;
  #listing: AbortController | undefined;

  constructor(name: string, context: Context) {
    this.#name = name;
    this.#table = `inet ${name}`;
    this.#netfilter = new Netfilter(context);
  }

  /** An entry that is both to remove and to add is never out of force. */
  edit(edits: readonly Edit[], now: number): Promise<unknown> {
    return this.#netfilter.orElse<unknown>(
      async () => {
        for (const part of edits.flatMap(partsOf)) {
          await this.#netfilter.send(editRequest(this.#name, part, now));
          this.#commits++;
        }
      },
      () => nft(edits.flatMap((edit) => commandsFor(this.#table, edit, now))),
    );
  }

  /** It stays the same while nothing in all of nftables changes, but for `edit`. With no netlink there is none. */
  async stamp(): Promise<number | undefined> {
    const generation = await this.#netfilter.generation();
    return generation === undefined ? undefined : generation - this.#commits;
  }

  /** The table without its elements, if it is there. */
  async outline(): Promise<Listing | undefined> {
    // nft 1.0.6 fetches every element for a terse listing of one table, but not for one of the ruleset.
    const text = await runTool('nft', ['--terse', 'list', 'ruleset', 'inet']).catch((error: unknown) =>
      Promise.reject(explain(error)),
    );
    return readTable(text, this.#table);
  }

  /** False where netlink cannot tell. */
  isSurelyGone(): Promise<boolean> {
    return this.#isThere(tableRequest(this.#name)).then(
      (isThere) => !isThere,
      () => false,
    );
  }

  /** All packets that the table has blocked. */
  total(): Promise<number> {
    let total = 0;
    return this.#netfilter.orElse(
      () => this.#isThere(totalRequest(this.#name), (answer) => (total = readTotal(answer))).then(() => total),
      async () => packetsIn(await this.outline()),
    );
  }

  read(sets: readonly string[], visit: VisitMember, signal: AbortSignal): Promise<boolean> {
    const visitorOf = (set: string): ((member: Member) => void) => {
      const length = lengthOf(set);
      return (member) => visit(set, Object.assign(member, { network: member.network.widen(length) }));
    };
    return this.#netfilter.orElse(
      async () => {
        for (const set of sets) {
          const visitor = visitorOf(set);
          await this.#netfilter.list(listRequest(this.#name, set), (answer) => readElements(answer, visitor), signal);
        }
        return true;
      },
      async () => {
        const text = await this.#listInFull(signal);
        if (text === undefined) return false;
        const blocks = readTable(text, this.#table)?.blocks;
        for (const set of sets) {
          const visitor = visitorOf(set);
          const visitText = (element: string): void => {
            const member = readElement(element);
            if (member) visitor(member);
          };
          await inParts(elementsOf(blocks?.get(`set ${set}`) ?? ''), visitText, signal);
        }
        return true;
      },
      signal,
    );
  }

  lookUp(lookups: readonly Lookup[]): Promise<Lookup[]> {
    return this.#netfilter.orElse(
      async () => {
        const missing: Lookup[] = [];
        for (const lookup of lookups) {
          if (!(await this.#isThere(lookUpRequest(this.#name, ...lookup)))) missing.push(lookup);
          // Each miss costs a socket.
          if (missing.length === 10) break;
        }
        return missing;
      },
      () => this.#lookUpWithNft(lookups),
    );
  }

  /** nft starts a listing over whenever the ruleset changes, so in a stream of bans a long one would never end. */
  giveWay(): void {
    this.#listing?.abort();
  }

  #isThere(...request: Parameters<Netfilter['send']>): Promise<boolean> {
    return this.#netfilter.send(...request).then(
      () => true,
      (error: Error) => (codeOf(error) === 'ENOENT' ? false : Promise.reject(error)),
    );
  }

  async #listInFull(given: AbortSignal): Promise<string | undefined> {
    const { signal } = (this.#listing = new AbortController());
    try {
      return await runTool('nft', ['list', 'table', 'inet', this.#name], { signal: AbortSignal.any([given, signal]) });
    } catch (error) {
      if (messageOf(error).includes('No such file or directory')) return '';
      if (signal.aborted || messageOf(error).includes('did not finish')) return undefined;
      throw explain(error);
    }
  }

  /** By a trial deletion that is never committed: `get element` would fetch whole sets. */
  async #lookUpWithNft(lookups: readonly Lookup[]): Promise<Lookup[]> {
    try {
      const commands = lookups.map(
        ([set, { network }]) => `delete element ${this.#table} ${set} { ${network.address} }`,
      );
      await nft(commands, '--check');
      return [];
    } catch (error) {
      const complaints = complaintsOf(error);
      if (complaints.size === 0) throw explain(error);
      return lookups.filter((_, index) => complaints.has(index));
    }
  }
}

/** Splits an edit, and keeps the two halves of a renewal together. */
function partsOf({ set, remove, add }: Edit): Edit[] {
  const onlyRemoved = new Set(remove);
  const adding = chunksOf(add).map((part) => ({
    set,
    add: part,
    remove: part.filter((entry) => onlyRemoved.delete(entry)),
  }));
  return [...adding, ...chunksOf([...onlyRemoved]).map((part) => ({ set, add: [], remove: part }))];
}
