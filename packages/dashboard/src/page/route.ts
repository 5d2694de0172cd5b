export type Params = Record<string, string | undefined>;

export type ViewName = '' | 'bans' | 'failures' | 'brute-force' | 'by-hand' | 'top' | 'health' | 'fleet' | 'address';

export interface Route {
  view: string;
  params: Params;
}

export function currentRoute(): Route {
  const [, view = '', search] = /^#\/([^?]*)(.*)$/.exec(location.hash) ?? [];
  return { view, params: Object.fromEntries(new URLSearchParams(search)) };
}

export function searchOf(params: Params): string {
  const given = Object.entries(params).filter((entry): entry is [string, string] => Boolean(entry[1]));
  const search = new URLSearchParams(given).toString().replace(/%3A|%2F/g, decodeURIComponent);
  return search && `?${search}`;
}

export function linkTo(view: ViewName, params: Params = {}): string {
  return `#/${view}${searchOf(params)}`;
}

/** This view with some of its parameters changed, from its first page. */
export function linkWith(changes: Params): string {
  const { view, params } = currentRoute();
  return linkTo(view as ViewName, { ...params, offset: undefined, ...changes });
}

/** Where a search leads: an address or a prefix to its page, and anything else to the failures of such users. */
export function linkToSearch(text: string): string {
  const isNetwork = /^(?:\d+(?:\.\d+){3}|[\da-f]*:[\da-f]*:[\da-f:.]*)(?:\/\d+)?$/i.test(text);
  if (isNetwork) return linkTo('address', { address: text });
  const octets = /^\d+\.(?:\d+\.?){0,2}$/.test(text) ? text.split('.').filter(Boolean) : [];
  if (octets.length === 0) return linkTo('failures', { userPrefix: text });
  return linkTo('address', { address: `${[...octets, 0, 0, 0].slice(0, 4).join('.')}/${octets.length * 8}` });
}
