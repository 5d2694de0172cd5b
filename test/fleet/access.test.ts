import { readFileSync, writeFileSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { HOUR } from '@merlon/core';
import ring from '@merlon/ring-nats';
import { describeNeeding, tempFolder } from '@merlon/testkit';
import { nkeys } from '@nats-io/transport-node';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { join, startBroker } from './rig.js';

const X = '203.0.113.7';

async function expectSharing(broker, first, second = first) {
  const [a, b] = [await join(broker, 'web-1', first), await join(broker, 'web-2', second)];
  a.ban(X, HOUR);
  await b.holds(`${X} from web-1`);
  return [a, b];
}

async function expectRefusal(broker, options, message, name = 'stranger') {
  const host = await join(broker, name, { ...options, waits: false });
  await expect.poll(() => host.problems.join()).toMatch(message);
  expect(host.bans).toEqual([]);
  await host.stop();
  return host;
}

async function makeCertificate(folder, name) {
  const [cert, key] = ['pem', 'key'].map((ending) => joinPath(folder, `${name}.${ending}`));
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1';
  await execa('openssl', [...request.split(' '), '-subj', `/CN=${name}`, '-out', cert, '-keyout', key]);
  return { cert, key };
}

function signJwt(issuer, subject, nats) {
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const claims = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), iat: 1, nats: { ...nats, version: 2 } };
  const signed = `${part({ typ: 'JWT', alg: 'ed25519-nkey' })}.${part(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
}

function save(text) {
  const path = joinPath(tempFolder(), 'secret');
  writeFileSync(path, text);
  return path;
}

const seedOf = (pair) => Buffer.from(pair.getSeed()).toString();

describeNeeding('access to NATS', { programs: ['nats-server', 'openssl'] }, () => {
  test('by TLS, with certificates both ways', async () => {
    const folder = tempFolder();
    const [server, client] = [await makeCertificate(folder, 'server'), await makeCertificate(folder, 'client')];
    const files = `cert_file: "${server.cert}", key_file: "${server.key}", ca_file: "${client.cert}"`;
    const broker = await startBroker(`jetstream {}\ntls { ${files}, verify: true, timeout: 20 }`);
    const tls = { ca: server.cert, ...client };
    await expectSharing(broker, { tls });
    await expectRefusal(broker, { tls: { ...tls, ca: client.cert } }, /self.signed certificate/);
    await expectRefusal(broker, { tls, servers: `localhost:${broker.port}` }, /does not match certificate|refused/);
    await expectRefusal(broker, { tls: { ca: server.cert } }, /No bans are shared/);
    await expectRefusal(broker, { tls: { ca: 'missing.pem' } }, /ENOENT.*missing\.pem/);
  });

  test('is never in the clear with tls://, and needs JetStream', async () => {
    const broker = await startBroker('');
    await expectRefusal(broker, { servers: `tls://127.0.0.1:${broker.port}` }, /does not support 'tls'/);
    await expectRefusal(broker, {}, /JetStream is off/);
  });

  test('by token, through whichever server is up', async () => {
    const [down, broker] = [await startBroker(), await startBroker('jetstream {}\nauthorization { token: t0ken }')];
    await down.stop();
    await expectSharing(broker, { token: 't0ken', servers: [down.url, broker.url] });
    const { notices, logLines } = await expectRefusal(broker, { token: 'n0t-it' }, /Authorization Violation/);
    expect(JSON.stringify([notices, logLines])).not.toContain('n0t-it');
  });

  test('by NKey', async () => {
    const user = nkeys.createUser();
    const broker = await startBroker(`jetstream {}\nauthorization { users: [{ nkey: ${user.getPublicKey()} }] }`);
    await expectSharing(broker, { credentials: save(`${seedOf(user)}\n`) });
    await expectRefusal(broker, { credentials: save(seedOf(nkeys.createUser())) }, /Authorization Violation/);
    await expectRefusal(broker, { credentials: save('hello') }, /holds neither/);
  });

  test('by a .creds file', async () => {
    const [operator, system, account] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createAccount()];
    const unlimited = { subs: -1, data: -1, payload: -1 };
    const limits = { ...unlimited, conn: -1, mem_storage: -1, disk_storage: -1, streams: -1, consumer: -1 };
    const broker = await startBroker(`jetstream {}
      operator: "${signJwt(operator, operator, { type: 'operator' })}"
      system_account: ${system.getPublicKey()}
      resolver: MEMORY
      resolver_preload {
        ${system.getPublicKey()}: "${signJwt(operator, system, { type: 'account' })}"
        ${account.getPublicKey()}: "${signJwt(operator, account, { type: 'account', limits })}"
      }`);
    const block = (label, text) => `-----BEGIN ${label}-----\n${text}\n------END ${label}------\n\n`;
    const credsFrom = (issuer, user = nkeys.createUser()) =>
      save(
        block('NATS USER JWT', signJwt(issuer, user, { type: 'user', ...unlimited })) +
          block('USER NKEY SEED', seedOf(user)),
      );
    await expectSharing(broker, { credentials: credsFrom(account) });
    await expectRefusal(broker, { credentials: credsFrom(nkeys.createAccount()) }, /Authorization Violation/);
  });

  test('by password, with the permissions in the docs, which hold a host to its name', async () => {
    const docs = readFileSync(new URL('../../docs/fleet.md', import.meta.url), 'utf8');
    const [entry] = /^ {2}\{ user: web-1.*?^ {2}\} \}$/ms.exec(docs);
    const users = `${entry}\n${entry.replaceAll('web-1', 'web-2')}`;
    const broker = await startBroker(`jetstream {}\nauthorization { users: [\n${users}\n] }`);
    const login = (user) => ({ user, password: 'PASSWORD', failures: true });
    const [a, b] = await expectSharing(broker, login('web-1'), login('web-2'));
    a.report(X);
    await expect.poll(() => b.events).toHaveLength(1);
    expect((await b.context().fleet.members()).members).toHaveLength(2);
    await expectRefusal(broker, { ...login('web-1'), password: 'guess' }, /Authorization Violation/);
    await expectRefusal(broker, login('web-2'), /Permissions Violation/, 'web-1');

    await a.command('withdraw', 'web-2');
    await expect.poll(() => a.problems.join()).toContain('holds on this host only');
    a.unban(X);
    await b.holds();
  });
});

test.each([
  [{}, 'servers'],
  [{ servers: 'nats://user:secret@host' }, 'put a login in'],
  [{ servers: 'host', name: 'web.*' }, 'is not a name'],
  [{ servers: 'host', user: 'web' }, 'needs both'],
  [{ servers: 'host', token: 't', credentials: 'file' }, 'only one of'],
  [{ servers: 'host', tls: { cert: 'file' } }, 'needs both'],
])('refuses the options %j', (options, message) => {
  expect(ring.options.safeParse(options).error.message).toContain(message);
});
