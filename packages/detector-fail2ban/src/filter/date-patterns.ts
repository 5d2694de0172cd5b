import { UsageError } from '@merlon/core';

export const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

const LONG_MONTHS = 'January|February|March|April|May|June|July|August|September|October|November|December';
const OFFSET = '[-+][01][0-9](?::?[0-9]{2})?';
const HOUR = '2[0-3]|[01]?[0-9]';
const HALF_DAY_HOUR = '1[0-2]|0?[1-9]';

// Those with "Ex" are exact: they have all their digits, and so need nothing between them.
const DIRECTIVES: Record<string, string> = {
  '%': '%',
  Y: '(?P<year>[0-9]{4})',
  ExY: '(?P<year>20[0-9]{2})',
  y: '(?P<year>[0-9]{2})',
  m: '(?P<month>1[0-2]|0?[1-9])',
  Exm: '(?P<month>1[0-2]|0[1-9])',
  b: `(?P<month>(?i:${MONTHS.join('|')}))`,
  B: `(?P<month>(?i:${LONG_MONTHS}))`,
  d: '(?P<day>3[01]|[12][0-9]|[ 0]?[1-9])',
  Exd: '(?P<day>3[01]|[12][0-9]|0[1-9])',
  j: '(?P<ordinal>[0-9]{1,3})',
  a: '(?i:Mon|Tue|Wed|Thu|Fri|Sat|Sun)',
  A: '(?i:(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day)',
  H: `(?P<hour>${HOUR})`,
  ExH: '(?P<hour>2[0-3]|[01][0-9])',
  k: ` ?(?P<hour>${HOUR})`,
  I: `(?P<hour>${HALF_DAY_HOUR})`,
  l: ` ?(?P<hour>${HALF_DAY_HOUR})`,
  p: '(?P<half>(?i:[AP]M))',
  M: '(?P<minute>[0-5]?[0-9])',
  ExM: '(?P<minute>[0-5][0-9])',
  S: '(?P<second>6[01]|[0-5]?[0-9])',
  ExS: '(?P<second>6[01]|[0-5][0-9])',
  f: '(?P<fraction>[0-9]{1,6})',
  z: `(?P<zone>Z|UTC|GMT|${OFFSET})`,
  Exz: `(?P<zone>(?:[A-Z]{3,5})?${OFFSET}|[A-Z]{3,5}|Z)`,
  Z: '(?P<zone>[A-Z]{3,5}|Z)',
};

const EPOCH = String.raw`(?P<epoch>[0-9]{10,11}\b(?:\.[0-9]{3,6})?)`;
const LONG_EPOCH = String.raw`(?P<epoch>[0-9]{10,11}(?:[0-9]{3}(?:[0-9]{3}|\.[0-9]{1,6})?)?)`;
const TAI64N = '@(?P<tai>[0-9a-f]{24})';
const CLOCK = String.raw`%k:%M:%S(?:\.%f)?`;
const PRECISE = String.raw`(?:[,.]%f)?(?:\s*%z)?`;
const ISO = `%ExY(?:-%m-|/%m/|\\.%m\\.)%d(?:T| {1,2})%H:%M:%S${PRECISE}`;
const NEAR_START = String.raw`^\W{0,2}`;

/** The forms that are known without a datepattern, in the order in which they are tried. */
const USUAL = [
  `(?:%a )?%b %d ${CLOCK}(?: %ExY)?`,
  ISO,
  `(?:%a )?%b %d %ExY ${CLOCK}`,
  '%d(?:-%m-|/%m/)(?:%ExY|%y) %k:%M:%S',
  String.raw`%d(?:-%b-|/%b/)%ExY[: ]?%H:%M:%S(?:\.%f)?(?: %z)?`,
  '%m/%d/%ExY:%H:%M:%S',
  `%m-%d-%ExY ${CLOCK}`,
  EPOCH,
  '%y%Exm%Exd {1,2}%H:%M:%S',
  '%b %d, %ExY %I:%M:%S %p',
  `%ExY%Exm%Exd(?:T| {1,2})%ExH%ExM%ExS${PRECISE}`,
  `(?:%Z|%z) (?:%a )?%b %d ${CLOCK}(?: %ExY)?`,
  TAI64N,
];
const ONLY_AT_START = ['%H:%M:%S', '<%m/%d/%y@%H:%M:%S>', '%b-%d-%y %k:%M:%S'];
// Anywhere else, ten digits may be any number.
const EPOCH_IN_PLACE = String.raw`(?:^|(?<=^\[)|(?<=audit\())`;

const NAMED: Record<string, string> = { EPOCH, LEPOCH: LONG_EPOCH, TAI64N, ISO8601: ISO };

/** Turns the lines of a datepattern into regular expressions, in each of which the group `stamp` is what to cut out. */
export function expandDatePatterns(lines: readonly string[]): string[] {
  const patterns = (lines.length > 0 ? lines : ['{DEFAULT}']).flatMap(formsOf).map(withStampGroup);
  return [...new Set(patterns)].map((pattern) =>
    pattern.replace(/%(Ex)?(.?)/g, (whole, exact: string | undefined, letter: string) => {
      const source = DIRECTIVES[`${exact}${letter}`] ?? DIRECTIVES[letter];
      if (source === undefined) throw new UsageError(`${whole} is not known.`);
      return source;
    }),
  );
}

/** Whether nothing but punctuation may stand between the line's start and the stamp. */
export function opensWithStamp(source: string): boolean {
  return ['^', NEAR_START].some((start) => source.startsWith(`${start}(?P<stamp>`));
}

function formsOf(line: string): string[] {
  const atStart = [...USUAL, ...ONLY_AT_START].map((form) => `{^LN-BEG}${form}`);
  const anywhere = (form: string): string => (form.includes('<epoch>') ? EPOCH_IN_PLACE + form : form);
  const [, prefix = '', rest = ''] = /^(\{\^LN-BEG\}|\^)?(.*)/is.exec(line)!;
  const named = Object.entries(NAMED).find(([name]) => [name, `{${name}}`].includes(rest.toUpperCase()))?.[1];
  if (named) return [prefix ? prefix + named : anywhere(named)];
  if (prefix.length > 1 && rest === '') return atStart;
  if (/^\{DEFAULT\}$/i.test(line)) return [...atStart, ...USUAL.map(anywhere)];
  if (/^\{NONE\}$/i.test(line)) return ['{UNB}^'];
  const own = line.replace(/\{(L?EPOCH)\}/gi, (_, name: string) => NAMED[name.toUpperCase()]!);
  if (!/\{DATE\}/i.test(own)) return [own];
  const canStart = /^(?:\^|\{\^LN-BEG\})\(?\{DATE\}/i.test(own);
  return [...USUAL, ...(canStart ? ONLY_AT_START : [])].map((form) => own.replace(/\{DATE\}/gi, () => form));
}

/** The stamp is the first plain group, or else all of it. `**` at an end, or `{UNB}`, lets it touch a word. */
function withStampGroup(form: string): string {
  const [, flags = '', unbounded, start = '', body = '', openEnd] =
    /^(\(\?[a-z]+\))?(\{UNB\})?(\{\^LN-BEG\}|\^|\*\*)?(.*?)(\*\*)?$/is.exec(form)!;
  const edge = String.raw`(?:(?<!\w)|(?!\w))`;
  const head = start.length > 2 ? NEAR_START : start === '^' ? '^' : start || unbounded ? '' : edge;
  let hasGroup = false;
  const marked = body.replace(/\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?\(\w+\)|\((?!\?)/gs, (part) => {
    if (part !== '(' || hasGroup) return part;
    hasGroup = true;
    return '(?P<stamp>';
  });
  return `${flags}${head}${hasGroup ? `(?:${marked})` : `(?P<stamp>${body})`}${openEnd || unbounded ? '' : edge}`;
}
