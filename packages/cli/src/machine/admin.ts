import type { Network } from '@merlon/core';
import { SSH_LOGIN, thisHost, type Config } from '@merlon/core/host';

/** Where the SSH login that runs this command comes from. Loopback is left out: it is never blocked. */
export async function adminAddresses(): Promise<Network[]> {
  const logins = (await thisHost().lifelines()).filter(([, reason]) => reason === SSH_LOGIN);
  const byKey = new Map(logins.map(([network]) => [network.key, network]));
  return [...byKey.values()].filter(({ isLoopback }) => !isLoopback);
}

export function isAllowed(address: Network, { allow, trustedProxies }: Config): boolean {
  return [...allow, ...trustedProxies].some((network) => network.contains(address));
}
