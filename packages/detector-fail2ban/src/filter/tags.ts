import { printable, UsageError } from '@merlon/core';

const HEX = '[0-9A-Fa-f]{1,4}';
const HEXES = `${HEX}(?::${HEX}){0,6}`;
const IP4 = String.raw`(?:::[Ff]{4}:)?(?P<ip4>[0-9]{1,3}\.[0-9]{1,3}\.[0-9]{1,3}\.[0-9]{1,3})`;
const IP6 = `(?P<ip6>${HEX}(?::${HEX}){7}|(?:${HEXES})?::(?:${HEXES})?)`;
const ADDR = String.raw`\[?(?:${IP4}|${IP6})\]?`;
// Never resolved. It must still match, or the search would go on to an address that the client wrote.
const DNS = String.raw`(?P<dns>[-.^\w]*\w)`;
const CIDR = '(?P<cidr>[0-9]+)';

const TAGS: Record<string, string> = {
  ...{ IP4, IP6, ADDR, DNS, CIDR },
  HOST: `${ADDR}|${DNS}`,
  SUBNET: String.raw`\[?(?:${IP4}|${IP6})(?:/${CIDR})?\]?`,
  SKIPLINES: String.raw`\n(?P<skiplines>(?:.*\n)*?)`,
};

/** Turns fail2ban's tags into named groups. `<F-USER>` becomes the group `user`, and `<F-ID>` the group `fid`. */
export function expandTags(pattern: string, takesNames: boolean): string {
  const open: string[] = [];
  return pattern.replace(
    /(?<!\(\?P)<(\/?)(F-)?(\w+)(\/?)>/g,
    (whole, end: string, own: string, name: string, empty: string) => {
      if (!own || empty) {
        const tag =
          { ID: TAGS.HOST, PORT: '(?P<port>\\w+)' }[own ? name : ''] ?? (Object.hasOwn(TAGS, name) && TAGS[name]);
        return !tag || end ? whole : `(?:${tag === TAGS.HOST && !takesNames ? ADDR : tag})`;
      }
      if (end) {
        if (open.pop() !== name) throw new UsageError(`${printable(whole)} closes no such tag.`);
        return ')';
      }
      open.push(name);
      return `(?P<${name === 'ID' ? 'fid' : name.toLowerCase().replace(/^\d/, '_$&')}>`;
    },
  );
}
