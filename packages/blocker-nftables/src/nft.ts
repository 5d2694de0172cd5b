import { messageOf, ProgramError } from '@merlon/core';
import { runTool } from '@merlon/linux/firewall';

const CAUSES: [sign: RegExp, advice: string][] = [
  [/^nft is not installed/, 'nft is not installed. Install it with: apt install nftables'],
  [
    /Operation not permitted|Permission denied/,
    'nftables can be changed only by root. Run Merlon as root, or give it CAP_NET_ADMIN.',
  ],
  [
    /not supported|No such file or directory|Unable to initialize Netlink|cache initialization failed/i,
    'The kernel lacks nftables. Load it with "modprobe nf_tables", reboot if the kernel was upgraded, or use blocker-ipset.',
  ],
];

/** Runs commands as one transaction: all take effect or none. */
export function nft(commands: readonly string[], ...flags: string[]): Promise<string> {
  return runTool('nft', [...flags, '--file', '-'], { lines: commands });
}

/** The same, for a caller that has no use for the complaints. */
export function nftOrExplain(commands: readonly string[], ...flags: string[]): Promise<string> {
  return nft(commands, ...flags).catch((error: unknown) => Promise.reject(explain(error)));
}

/** The commands that nft complained of, by their index, with its reasons. */
export function complaintsOf(error: unknown): Map<number, string> {
  const said = error instanceof ProgramError ? error.stderr : '';
  const complaints = said.matchAll(/^[^:\s]+:(\d+):[\d-]+: Error: (.*)/gm);
  return new Map(Array.from(complaints, ([, line, reason]) => [Number(line) - 1, reason!]));
}

/** The same failure, with its cause and fix where they are known. */
export function explain(error: unknown): Error {
  const message = messageOf(error);
  const advice = CAUSES.find(([sign]) => sign.test(message))?.[1];
  return new Error(advice ?? message, { cause: error });
}
