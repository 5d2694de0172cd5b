// Dotted words that alerts are full of, and that are no host names: the kernel's settings, and files.
const SETTING = /^net(?:\.(?:core|ipv[46]|netfilter))\.(?:somaxconn|[a-z\d]+_\w+)$/;
const EXTENSION = /^(?:log|ya?ml|json|conf|pcap|db|js|gz|txt|sock|service)$/;

/** At most `length` UTF-16 units, with `ellipsis` where it was cut. */
export function clip(text: string, length: number, ellipsis = '…'): string {
  if (text.length <= length) return text;
  // Half of a character is no text, and half of "x.conf" is a host name.
  return text.slice(0, Math.max(0, length - ellipsis.length)).replace(/[\uD800-\uDBFF]$|\.[a-z]{0,7}$/, '') + ellipsis;
}

/** Breaks what a mail reader, a chat or a phone would make a link or a mention of, or decode as a MIME word. */
export function defang(text: string): string {
  return text
    .replace(/[\p{L}\p{M}\p{N}\p{So}_.。．｡-]+/gu, (word) => (SETTING.test(word) ? word : breakHostName(word)))
    .replace(/:(?=[/\\]{2})|(?<=\b(?:https?|mailto|tel|sms)):(?=\S)/gi, '[:]')
    .replace(/@(?=everyone|here|channel|all\b)|(?<=<)[@!#]|(?<==)\?/gi, '[$&]');
}

function breakHostName(word: string): string {
  return word.replace(/(?<=[^.])[.。．｡]([\p{L}\p{M}]{2,})/gu, (whole, label: string) =>
    EXTENSION.test(label) ? whole : `[.]${label}`,
  );
}
