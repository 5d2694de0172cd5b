import type { IncomingMessage } from 'node:http';
import { Network } from '@merlon/core';
import { HttpError } from './reply.js';

/** Refuses a request that another site had a browser make, from its own page or by pointing its name at this server. */
export function checkOrigin({ headers, socket }: IncomingMessage, publicUrl: URL | undefined): void {
  const { host = '', origin } = headers;
  // Any port will do, since an SSH tunnel may end on another.
  const [, six, other] = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
  const name = six ?? other ?? '';
  const local = Network.parseAddress(socket.localAddress ?? '');
  const named = Network.parseAddress(name);
  const isOwn = name === 'localhost' || named?.isLoopback || (local && named?.equals(local));
  if (!isOwn && publicUrl?.hostname !== (six ? `[${six}]` : (other ?? '')))
    throw new HttpError(403, 'The dashboard does not go by this host name. Name it in the option "url".');
  if (origin !== undefined && origin !== publicUrl?.origin && !(isOwn && origin === `http://${host}`))
    throw new HttpError(403, 'Requests from other sites are refused. Behind a proxy, set the option "url".');
}
