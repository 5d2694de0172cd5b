import { printable, UsageError } from '@merlon/core';

/** A filter or an action with its options, such as `sshd[mode=aggressive]`. */
export interface Call {
  name: string;
  options: Map<string, string>;
}

const NAME = /\s*([^\s[\]]+)/y;
const OPEN = /[ \t]*\[/y;
const OPTION = /\s*([\w./-]+(?:\?[\w.-]+=[\w.-]+)?)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^,\]]*))\s*,?/y;
const CLOSE = /\s*\]/y;

export function parseCalls(value: string): Call[] {
  const text = value.trim();
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const refuse = (): never => {
    const rest = printable(text.slice(Math.max(0, at - 20), at + 20));
    throw new UsageError(`"${rest}" cannot be read. Write name or name[key=value, key="a,b"].`);
  };
  const calls: Call[] = [];
  while (at < text.length) {
    const call: Call = { name: (take(NAME) ?? refuse())[1]!, options: new Map() };
    while (take(OPEN)) {
      for (let option; (option = take(OPTION));)
        call.options.set(option[1]!.toLowerCase(), (option[2] ?? option[3] ?? option[4]!).trim());
      if (!take(CLOSE)) refuse();
    }
    calls.push(call);
  }
  return calls;
}
