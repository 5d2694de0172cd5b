import { existsSync } from 'node:fs';
import type { Draft } from './draft.js';

/** For a site that used plain iptables, and so may not have ipset. */
export function addIptables(draft: Draft): void {
  const isThere = (program: string): boolean =>
    ['/usr/sbin', '/sbin'].some((folder) => existsSync(`${folder}/${program}`));
  const blocker = !isThere('ipset') && isThere('nft') ? 'blocker-nftables' : 'blocker-ipset';
  draft.plugins[blocker] = {};
  if (blocker === 'blocker-nftables')
    draft.remarks.add('This host has no ipset, so nftables blocks in place of iptables.');
  else if (!isThere('ipset')) draft.remarks.add('blocker-ipset needs the program ipset. Install it.');
}
