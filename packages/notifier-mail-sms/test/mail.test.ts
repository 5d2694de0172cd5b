import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { HOUR, MINUTE, SECOND } from '@merlon/core';
import plugin from '@merlon/notifier-mail-sms';
import { describeNeeding, tempFolder } from '@merlon/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { certificate, HOSTILE, mailServer, startRig } from '../../alerts/test/rig.js';

const SENT = 'mail alerts sent';
const FAILED = 'mail attempts failed';
const PASSWORD = 'c0rrect h@rse';

const start = (mail, options?) =>
  startRig([[plugin, { mail: { to: 'ops@example.com', from: 'merlon@example.com', ...mail } }]], options);
const refusal = (responseCode, message) => Object.assign(new Error(message), { responseCode });
const onAuth = ({ username, password }, _, done) =>
  password === PASSWORD ? done(null, { user: username }) : done(refusal(535, `no ${password} or ${btoa(password)}`));

function file(name, content, mode?) {
  const path = join(tempFolder(), name);
  writeFileSync(path, content, { mode });
  return path;
}

async function banOnce(mail, figure, options?) {
  const rig = await start(mail, options);
  rig.harness.ban('203.0.113.7', HOUR);
  await rig.after(SECOND, figure, 1);
  return rig.harness;
}

test('a flood mail has the figures, the top sources, the changes and the pcap', async () => {
  const { url, mails } = await mailServer();
  const { flood, after } = await start({ smtp: url, to: '"Ops, night" <ops@example.com>, boss@example.com' });
  const pcap = randomBytes(200_000);
  flood(3, {
    details: {
      'SYNs a second': 48_000,
      'Top sources': ['198.51.100.0/24'],
      'Changes made': ['net.ipv4.tcp_syncookies=1'],
    },
    attachments: [
      { name: 'flood.pcap', path: file('a', pcap) },
      { name: 'gone.pcap', path: join(tempFolder(), 'gone') },
      { name: 'huge.pcap', path: file('b', Buffer.alloc(6_000_000)) },
    ],
  });
  await after(SECOND, SENT, 1);
  const [{ subject, text, html, attachments, recipients }] = mails;
  expect(subject).toMatch(/^Merlon on .+: SYN flood, level 3$/);
  expect(recipients).toEqual(['ops@example.com', 'boss@example.com']);
  for (const fact of [
    '48,000',
    '198.51.100.0/24',
    'net.ipv4.tcp_syncookies=1',
    'gone.pcap is not',
    'huge.pcap is too',
  ]) {
    expect(text).toContain(fact);
    expect(html).toContain(fact);
  }
  expect(attachments.map(({ filename, content }) => [filename, content.equals(pcap)])).toEqual([['flood.pcap', true]]);
});

test('5,000 bans in a minute make two mails, which count them all', async () => {
  const { url, mails } = await mailServer();
  const { harness, pass, after } = await start({ smtp: url });
  for (let n = 0; n < 5000; n++) {
    harness.ban(`198.18.${n >> 8}.${n & 255}`, 9 * HOUR);
    if (n % 100 === 0) await after(1200, SENT, 1);
  }
  await after(30 * MINUTE, SENT, 2);
  await pass(2 * HOUR);
  expect(mails.map(({ subject }) => subject)).toEqual([
    expect.stringContaining('Banned 198.18.0.0'),
    expect.stringContaining('4,999 bans'),
  ]);
  expect(mails[1].text).toContain('4,979 more not listed');
  expect(harness.status(plugin.name).figures['mail notices waiting']).toBe(0);
});

test('trouble, other types and their details are told, and a dry run is marked', async () => {
  const { url, mails } = await mailServer();
  const { notify, status, after } = await start({ smtp: url }, { dryRun: true });
  notify({ type: 'attack', summary: '40 addresses try one account', details: { Country: 'NL' } });
  status().problem('source', '/var/log/auth.log is gone');
  await after(SECOND, SENT, 1);
  expect(mails[0].subject).toMatch(/\(dry run\): 1 problem, 1 attack alert$/);
  expect(mails[0].text).toMatch(/nothing was blocked.*auth\.log is gone.*40 addresses.*Country: NL/s);
});

test('a user name adds no header, markup or link', async () => {
  const { url, mails } = await mailServer();
  const { notify, after } = await start({ smtp: url });
  notify({ type: 'attack', summary: HOSTILE, details: { [HOSTILE]: HOSTILE, List: [HOSTILE] } });
  await after(SECOND, SENT, 1);
  const [{ headers, recipients, html, text, subject, textAsHtml }] = mails;
  expect([headers.has('bcc'), recipients]).toEqual([false, ['ops@example.com']]);
  expect(html).toContain('&lt;a href=');
  // The parser makes links of the text part, as a mail reader does.
  expect(html + textAsHtml).not.toMatch(/<a /);
  expect(subject + text + html).not.toMatch(/evil\.example|https:\/\/|\u202e|^Bcc/m);
});

test('a mail that is too large for the server goes without its pcap', async () => {
  const onMail = ({ attachments }) => {
    if (attachments.length > 0) throw refusal(552, 'too large');
  };
  const { url, mails } = await mailServer({ onMail });
  const { flood, after } = await start({ smtp: url });
  flood(2, { attachments: [{ name: 'flood.pcap', path: file('a', 'packets') }] });
  await after(SECOND, SENT, 1);
  expect(mails[0].text).toMatch(/attachments are left out.*SYN flood/s);
});

test('one refused recipient is shown, and the others get no repeat', async () => {
  const onRcptTo = ({ address }, _, done) => done(address.startsWith('typo') ? refusal(550, 'unknown') : undefined);
  const { url } = await mailServer({ onRcptTo });
  const harness = await banOnce({ smtp: url, to: ['ops@example.com', 'typo@example.com'] }, SENT);
  expect(harness.problems).toEqual([expect.stringContaining('typo@example.com was refused: 550')]);
});

test('a server that says nothing is timed out', async () => {
  const server = createServer((socket) => socket.on('error', () => {}).resume());
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close());
  const harness = await banOnce({ smtp: `smtp://127.0.0.1:${server.address().port}`, timeout: '200ms' }, FAILED);
  expect(harness.problems).toEqual([expect.stringContaining('no answer within 0.2s')]);
});

describeNeeding('TLS and login', { programs: ['openssl'] }, () => {
  test.each([
    [
      'STARTTLS',
      false,
      (port) => ({ host: '127.0.0.1', port, user: 'me', password: { file: file('p', `${PASSWORD}\n`) } }),
    ],
    ["nodemailer's auth", false, (port) => ({ host: '127.0.0.1', port, auth: { user: 'me', pass: PASSWORD } })],
    ['an smtps URL', true, (port) => ({ url: `smtps://me:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}` })],
  ])('logs in with %s and a private CA', async (_, secure, smtp) => {
    const { path, tls } = await certificate();
    const { port, mails } = await mailServer({ ...tls, secure, onAuth, authOptional: false });
    await banOnce({ smtp: { ...smtp(port), ca: path } }, SENT);
    expect(mails).toMatchObject([{ secure: true, user: 'me' }]);
  });

  test('a certificate is checked, unless the server is on loopback', async () => {
    const { url, mails } = await mailServer((await certificate()).tls);
    const harness = await banOnce({ smtp: { url, requireTLS: true } }, FAILED);
    expect(harness.problems).toEqual([expect.stringContaining('smtp.ca')]);
    await banOnce({ smtp: url }, SENT);
    expect(mails).toHaveLength(1);
  });

  test('a password that the server echoes is not shown', async () => {
    const { port } = await mailServer({ ...(await certificate()).tls, onAuth });
    const harness = await banOnce({ smtp: `smtp://me:hunter22@localhost:${port}` }, FAILED);
    expect(harness.problems).toEqual([expect.stringContaining('535 no *** or ***')]);
    expect(harness.logLines.join()).not.toContain('hunter22');
  });
});

test('a password goes unencrypted only to loopback, or when asked for', async () => {
  let logins = 0;
  const { port } = await mailServer({ allowInsecureAuth: true, onAuth: (...call) => (logins++, onAuth(...call)) });
  // This spelling reaches the test's own server, and does not count as loopback.
  const smtp = { host: '0.0.0.0', port, user: 'me', password: PASSWORD };
  const harness = await banOnce({ smtp }, FAILED);
  expect([logins, harness.problems]).toEqual([0, [expect.stringContaining('would not encrypt')]]);
  await banOnce({ smtp: { ...smtp, requireTLS: false } }, SENT);
  await banOnce({ smtp: { ...smtp, host: '127.0.0.1' } }, SENT);
  expect(logins).toBe(2);
});

describeNeeding('sendmail', { programs: ['msmtp'] }, () => {
  const script = (line) => file('sendmail', `#!/bin/sh\n${line}\n`, 0o755);

  test('takes the mail', async () => {
    const { port, mails } = await mailServer();
    await banOnce({ sendmail: script(`exec msmtp --host=127.0.0.1 --port=${port} "$@"`) }, SENT);
    expect(mails).toMatchObject([{ recipients: ['ops@example.com'], text: expect.stringContaining('203.0.113.7') }]);
  });

  test.each([
    ['echo "queue is full" >&2; exit 75', '20s', 'queue is full'],
    ['exec sleep 60', '200ms', 'no answer within'],
  ])('is reported when it does: %s', async (line, timeout, said) => {
    const harness = await banOnce({ sendmail: script(line), timeout }, FAILED);
    expect(harness.problems).toEqual([expect.stringContaining(said)]);
  });

  test('is missed at the start', async () => {
    const { harness } = await start({ sendmail: './none' });
    await expect.poll(() => harness.problems).toEqual([expect.stringContaining('./none is not installed')]);
  });
});
