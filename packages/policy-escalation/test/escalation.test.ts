import { DAY, formatDuration, MINUTE, SECOND } from '@merlon/core';
import { startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import escalation from '../src/index.js';

const ATTACKER = '203.0.113.7';

async function start(options = {}, settings = {}) {
  const merlon = await startHarness({ plugins: [[escalation, options]], settings });
  const lengths = () => merlon.bans.map(({ from, until }) => formatDuration(until - from));
  const targets = () => merlon.bans.map(({ subject }) => String(subject.network));
  /** Earns a ban, sits it out, and gives its length. */
  const offend = async (event = { count: 5 }) => {
    merlon.report(ATTACKER, event);
    const [length] = lengths();
    await merlon.clock.jump(merlon.bans[0].until - merlon.clock.now() + SECOND);
    return length;
  };
  return { merlon, lengths, targets, offend };
}

test('five failures in a sliding ten minutes bring ten minutes', async () => {
  const { merlon, lengths } = await start();
  for (const minutes of [0, 4, 2, 2, 2]) {
    await merlon.clock.jump(minutes * MINUTE);
    merlon.report(ATTACKER);
  }
  expect(lengths()).toEqual([]);
  await merlon.clock.jump(3 * MINUTE);
  merlon.report(ATTACKER);
  expect(lengths()).toEqual(['10m']);
  expect(merlon.bans[0]).toMatchObject({ rule: 'test:failure', reason: '5 failed logins in 10m', action: 'drop' });
});

test('each return doubles the ban, up to 30 days, and good behaviour fades it', async () => {
  const { merlon, offend } = await start();
  const lengths = [];
  for (let round = 0; round < 15; round++) lengths.push(await offend());
  expect([...lengths.slice(0, 4), ...lengths.slice(-3)]).toEqual([
    '10m',
    '20m',
    '40m',
    '1h 20m',
    '28d 10h',
    '30d',
    '30d',
  ]);
  await merlon.clock.jump(11 * 7 * DAY);
  expect(await offend()).toBe('40m');
  await merlon.clock.jump(3 * 7 * DAY);
  expect(await offend()).toBe('10m');
});

test('lines that arrive after a ban neither lengthen it nor count towards the next', async () => {
  const { merlon, lengths } = await start();
  for (let line = 0; line < 23; line++) merlon.report(ATTACKER);
  expect(lengths()).toEqual(['10m']);
  await merlon.clock.jump(10 * MINUTE + SECOND);
  merlon.report(ATTACKER, { count: 4 });
  expect(lengths()).toEqual([]);
});

test("a login forgives only that user's failures from that address", async () => {
  const { merlon, targets } = await start();
  for (const [failing, succeeding, user] of [
    ['203.0.113.1', '203.0.113.1', 'alice'],
    ['203.0.113.2', '203.0.113.2', 'mallory'],
    ['203.0.113.3', '203.0.113.4', 'alice'],
    ['2001:db8::1', '2001:db8::2', 'alice'],
  ]) {
    merlon.report(failing, { user: 'alice', count: 4 });
    merlon.report(succeeding, { user, kind: 'success' });
    merlon.report(failing, { user: 'alice' });
  }
  expect(targets()).toEqual(['203.0.113.2', '203.0.113.3', '2001:db8::/64']);
});

test('probes and spam have their own, more patient limits', async () => {
  const { merlon, targets } = await start();
  merlon.report(ATTACKER, { kind: 'probe', count: 99 });
  merlon.report(ATTACKER, { kind: 'spam', count: 49 });
  merlon.report(ATTACKER, { count: 4 });
  expect(targets()).toEqual([]);
  merlon.report('203.0.113.1', { kind: 'probe', count: 100 });
  merlon.report('203.0.113.2', { kind: 'spam', count: 50 });
  expect(merlon.bans.map(({ reason }) => reason)).toEqual(['100 probes in 10m', '50 spam messages in 1h']);
});

test('IPv6 counts by /64, except where that is not one customer, and a protected address adds nothing to it', async () => {
  const { merlon, targets } = await start({}, { allow: ['2001:db8:1::1'] });
  for (const host of [1, 2, 3, 4, 5])
    for (const prefix of ['2001:db8::', '2001:db8:1::', 'fe80::', '64:ff9b::']) merlon.report(`${prefix}${host}`);
  expect(targets()).toEqual(['2001:db8::/64']);
});

test('counts and strikes survive a restart', async () => {
  const { merlon, lengths, offend } = await start();
  await offend();
  merlon.report(ATTACKER, { count: 4 });
  await merlon.restart();
  merlon.report(ATTACKER);
  expect(lengths()).toEqual(['20m']);
});

test('after an unban the address starts afresh, across a restart too', async () => {
  const { merlon, lengths } = await start();
  merlon.report(ATTACKER, { count: 5 });
  await merlon.settled();
  merlon.unban(ATTACKER);
  await merlon.restart();
  merlon.report(ATTACKER, { count: 4 });
  expect(lengths()).toEqual([]);
  merlon.report(ATTACKER);
  expect(lengths()).toEqual(['10m']);
});

test('forgeable evidence never escalates, nor adds to a real record', async () => {
  const { offend } = await start();
  const forged = { kind: 'flood', forgeable: true };
  const real = { kind: 'flood' };
  expect([await offend(forged), await offend(forged), await offend(real), await offend(real)]).toEqual([
    '15m',
    '15m',
    '15m',
    '30m',
  ]);
});

test('a site can change a default rule, turn one off, and add its own', async () => {
  const rules = {
    auth: { count: 2 },
    probe: false,
    mail: { service: 'postfix', count: 1, ban: 'forever', action: 'reject', ports: [25] },
  };
  const { merlon, lengths } = await start({ rules });
  merlon.report('203.0.113.1', { count: 2 });
  merlon.report('203.0.113.2', { kind: 'probe', count: 1000 });
  merlon.report('203.0.113.3', { service: 'postfix' });
  expect(lengths()).toEqual(['10m', 'forever']);
  expect(merlon.bans[1]).toMatchObject({ action: 'reject', ports: [25] });
});

test('a crowd of one-time visitors cannot push a known offender out', async () => {
  const { merlon, lengths, offend } = await start({ maxTracked: 100 });
  await offend();
  for (let index = 0; index < 1000; index++) merlon.report(`198.18.${index >> 8}.${index & 255}`);
  const { figures } = merlon.status('policy-escalation');
  expect(figures.offenders).toBeLessThanOrEqual(100);
  expect(figures.offenders + figures['offenders forgotten for lack of room']).toBe(1001);
  merlon.report(ATTACKER, { count: 5 });
  expect(lengths()).toEqual(['20m']);
});

test('once a rule is half full, an offender outlasts a restart from its second failure on', async () => {
  const { merlon, targets } = await start({ maxTracked: 100 });
  const [before, once, twice] = ['203.0.113.1', '203.0.113.2', '203.0.113.3'];
  merlon.report(before);
  for (let index = 0; index < 50; index++) merlon.report(`198.18.0.${index}`);
  for (const address of [once, twice, twice]) merlon.report(address);
  await merlon.restart();
  for (const address of [before, once]) merlon.report(address, { count: 4 });
  merlon.report(twice, { count: 3 });
  expect(targets()).toEqual([before, twice]);
});

test('in a crowd, first failures that look alike each keep their own time and weight', async () => {
  const { merlon, targets } = await start({ maxTracked: 100 });
  const [early, late, heavy] = ['203.0.113.1', '203.0.113.2', '203.0.113.3'];
  for (let index = 0; index < 210; index++) merlon.report(`198.18.0.${index}`);
  merlon.report(early);
  await merlon.clock.jump(6 * MINUTE);
  merlon.report(late);
  merlon.report(heavy, { weight: 2 });
  await merlon.clock.jump(6 * MINUTE);
  for (const address of [early, late, heavy]) merlon.report(address, { count: 3 });
  expect(targets()).toEqual([heavy]);
  for (const address of [early, late]) merlon.report(address);
  expect(targets()).toEqual([heavy, late]);
});

test('in a crowd, a first failure still counts towards a ban, and a login still forgives it', async () => {
  const { merlon, targets } = await start({ maxTracked: 100 });
  const [typist, guesser] = ['203.0.113.1', '203.0.113.2'];
  for (let index = 0; index < 210; index++) merlon.report(`198.18.0.${index}`);
  for (const address of [typist, guesser]) merlon.report(address, { user: 'ann' });
  merlon.report(typist, { kind: 'success', user: 'ann' });
  for (let round = 0; round < 4; round++) for (const address of [typist, guesser]) merlon.report(address);
  expect(targets()).toEqual([guesser]);
});
