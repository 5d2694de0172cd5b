import { PythonRegex, type Groups } from '../regex/python-regex.js';
import { expandTags } from './tags.js';

export const ADDRESS_GROUP = /^(?:ip4|ip6|dns|host|fid)$/;

/** What a line says, by the tags of the patterns that it fits. */
export interface Fields {
  /** An address, a host name or a free `<F-ID>`. */
  host: string | undefined;
  length: string | undefined;
  user: string | undefined;
  /** The same for all lines of one connection. */
  session: string | undefined;
  isNoFailure: boolean;
  endsSession: boolean;
}

/** A prefregex, failregex or ignoreregex. */
export class Pattern {
  readonly regex: PythonRegex;
  readonly content: number[];
  /** `<F-CONTENT>` is followed by `$` and nothing else. */
  readonly endsWithContent: boolean;
  readonly skipped: number[];
  readonly #host: number[];
  readonly #length: number[];
  readonly #user: number[];
  readonly #session: number[];
  readonly #noFailure: number[];
  readonly #forget: number[];

  constructor(
    /** Such as `failregex-3`. */
    readonly name: string,
    readonly source: string,
    { takesNames, multiline }: { takesNames: boolean; multiline: boolean },
  ) {
    const regex = (this.regex = new PythonRegex(expandTags(source, takesNames), multiline ? 'm' : ''));
    const inOrder = (...names: RegExp[]): number[] => names.flatMap((name) => regex.numbersOf(name));
    this.content = inOrder(/^content$/);
    const { root, names } = regex.syntax;
    const [group, end] = root.type === 'sequence' ? root.parts.slice(-2) : [];
    const isContent = group?.type === 'group' && names[group.index] === 'content' && this.content.length === 1;
    this.endsWithContent = isContent && end?.type === 'place' && end.place === 'last-line-end';
    this.skipped = inOrder(/^skiplines$/);
    this.#host = inOrder(/^fid$/, /^ip[46]$/, /^(?:dns|host)$/, /^alt_(?:ip[46]|dns|host)_?\d*$/);
    this.#length = inOrder(/^cidr$/);
    this.#user = inOrder(/^user$/, /^alt_user/);
    this.#session = inOrder(/^mlfid$/);
    this.#noFailure = inOrder(/^(?:nofail|mlfgained)$/);
    this.#forget = inOrder(/^mlfforget$/);
  }

  get namesSomeone(): boolean {
    return this.#host.length + this.#session.length > 0;
  }

  /** What `under` says holds where this pattern is silent. */
  fieldsOf(groups: Groups, under?: Fields): Fields {
    return {
      host: firstOf(groups, this.#host) ?? under?.host,
      length: firstOf(groups, this.#length) ?? under?.length,
      user: firstOf(groups, this.#user) ?? under?.user,
      session: firstOf(groups, this.#session) ?? under?.session,
      isNoFailure: firstOf(groups, this.#noFailure) !== undefined || under?.isNoFailure === true,
      endsSession: firstOf(groups, this.#forget) !== undefined || under?.endsSession === true,
    };
  }
}

/** The first of these groups that took any text. */
export function firstOf(groups: Groups, numbers: readonly number[]): string | undefined {
  for (let index = 0; index < numbers.length; index++) {
    const text = groups[numbers[index]!];
    if (text) return text;
  }
  return undefined;
}
