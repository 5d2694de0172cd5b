import { hash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { clientOf, Network } from '@merlon/core';
import type { Cookies } from './cookies.js';

/** One request to the site, as the web server tells of it. */
export interface Visit {
  address: Network;
  /** The address, or its /64: an IPv6 host changes address as it likes. */
  network: Network;
  host: string;
  uri: string;
  isSecure: boolean;
  headers: IncomingHttpHeaders;
  /** A digest of the headers, which browsers of one make and language share. */
  traits: string;
  /** From the gate's cookie, if a true one came. */
  device: string | undefined;
  /** The fingerprint: the traits, and then the device if there is one. */
  browser: string;
}

export function readVisit(headers: IncomingHttpHeaders, cookies: Cookies, tlsHeader?: string): Visit | undefined {
  // The snippets replace this header. Only the web server's own hop can follow the first address.
  const forwarded = textOf(headers, 'x-forwarded-for');
  const comma = forwarded.indexOf(',');
  const address = Network.parseAddress(comma < 0 ? forwarded : forwarded.slice(0, comma));
  if (!address) return undefined;

  // Only what a browser sends alike for pages, images and scripts.
  const tls = tlsHeader === undefined ? '' : textOf(headers, tlsHeader);
  const traits = hash(
    'sha256',
    `${textOf(headers, 'user-agent')}\n${textOf(headers, 'accept-language')}\n${tls}`,
  ).slice(0, 12);
  const device = cookies.deviceOf(headers.cookie);
  return {
    address,
    network: clientOf(address),
    host: textOf(headers, 'x-forwarded-host'),
    uri: textOf(headers, 'x-forwarded-uri'),
    isSecure: headers['x-forwarded-proto'] === 'https',
    headers,
    traits,
    device,
    browser: device === undefined ? traits : `${traits}-${device}`,
  };
}

/** Whether a page may have made the browser ask for this, without its user's doing. */
export function isPrompted({ headers }: Visit): boolean {
  return (
    headers.referer !== undefined ||
    (headers['sec-fetch-site'] ?? 'none') !== 'none' ||
    /^(?:image\/|text\/css)/.test(headers.accept ?? '')
  );
}

export function textOf(headers: IncomingHttpHeaders, name: string): string {
  const value = headers[name];
  return typeof value === 'string' ? value : '';
}
