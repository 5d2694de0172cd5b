import { MINUTE, safeJson, type Event } from '@merlon/core';
import { isoTime } from '@merlon/core/host';

const PLAIN = /^[ !#-[\]-~]*$/;

/** JSON Lines for `scan --events`. Put together by hand, which is several times quicker than stringifying each. */
export function eventLines(events: readonly Event[], path: string): string {
  const [file, service, rule, minute] = [latest(quote), latest(quote), latest(quote), latest(minuteOf)];
  const address = latest((network: Event['address']) => network.toString());
  let text = '';
  for (const event of events) {
    const { line, time, kind, user, count, site } = event;
    const start = Math.floor(time / MINUTE) * MINUTE;
    const rest = String(100_000 + Math.floor(time - start));
    text +=
      `{"file":${file(event.origin ?? path)}${line === undefined ? '' : `,"line":${line}`}` +
      `,"time":"${minute(start)}${rest.slice(1, 3)}.${rest.slice(3)}Z","service":${service(event.service)}` +
      `,"rule":${rule(event.rule)},"kind":"${kind}","address":"${address(event.address)}"` +
      `,"user":${user === undefined ? 'null' : quote(user)},"count":${count}` +
      (site === undefined ? '}\n' : `,"site":${quote(site)}}\n`);
  }
  return text;
}

function quote(text: string): string {
  return PLAIN.test(text) ? `"${text}"` : safeJson(text);
}

function minuteOf(start: number): string {
  return isoTime(start).slice(0, -'00.000Z'.length);
}

/** Events come in runs, so the last answer is mostly the next one too. */
function latest<Value>(describe: (value: Value) => string): (value: Value) => string {
  let known: Value | undefined;
  let text = '';
  return (value) => (value === known ? text : (text = describe((known = value))));
}
