import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const SHOP_FILTER = `[Definition]
failregex = ^\\s*\\S+ shop(?:\\[\\d+\\])?: wrong password for <F-USER>\\S+</F-USER> from <HOST>$
journalmatch = SYSLOG_IDENTIFIER=shop
`;

export function writeFiles(folder: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

export const guess = (address: string, secondsAgo = 0) =>
  `${new Date(Date.now() - secondsAgo * 1000).toISOString()} web shop[7]: wrong password for ann from ${address}\n`;
