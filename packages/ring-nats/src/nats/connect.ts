import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { SECOND } from '@merlon/core';
import { credsAuthenticator, nkeyAuthenticator, type Authenticator } from '@nats-io/transport-node';
import type { NodeConnectionOptions } from '@nats-io/transport-node';
import type { Options } from '../options.js';
import { tokenOf } from '../wire/subjects.js';

export const PATIENCE = 10 * SECOND;

/** The files are read for each connection, so a renewed certificate needs no reload. */
export async function connectionOptions(
  server: string,
  { servers, tls, credentials, user, password, token }: Options,
  name: string,
  configDir: string,
): Promise<NodeConnectionOptions> {
  const read = (path: string | undefined): Promise<string> | undefined =>
    path === undefined ? undefined : readFile(resolve(configDir, path), 'utf8');
  // The client itself passes over the scheme, and would speak in the clear to a server that offers no TLS.
  const needsTls = tls !== undefined || servers.some((each) => /^tls:/i.test(each));
  // Without `host`, the certificate of a server that is given by its address would be checked against "localhost".
  const files = {
    host: hostOf(server),
    ca: await read(tls?.ca),
    cert: await read(tls?.cert),
    key: await read(tls?.key),
  };
  const secret = await read(credentials);
  return {
    ...{ servers: server, user, pass: password, token, name: `merlon ${name}`, inboxPrefix: `_INBOX.${tokenOf(name)}` },
    ...(needsTls && { tls: files }),
    ...(secret !== undefined && { authenticator: authenticatorOf(secret, credentials!) }),
    // Each connection starts by comparing state, so the client must not reconnect behind the ring's back.
    reconnect: false,
    ignoreClusterUpdates: true,
    resolve: false,
    noAsyncTraces: true,
    timeout: PATIENCE,
    pingInterval: PATIENCE / 2,
    maxPingOut: 2,
  };
}

export function hostOf(server: string): string {
  return server.replace(/^\w+:\/\/|:\d+$|[[\]]/g, '');
}

function authenticatorOf(secret: string, path: string): Authenticator {
  if (secret.includes('BEGIN NATS USER JWT')) return credsAuthenticator(Buffer.from(secret));
  const [seed] = /^SU[A-Z2-7]{56}$/m.exec(secret) ?? [];
  if (!seed) throw new Error(`${path} holds neither NATS credentials nor a user's NKey seed`);
  return nkeyAuthenticator(Buffer.from(seed));
}
