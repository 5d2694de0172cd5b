import { DAY, HOUR, MINUTE, Network } from '@merlon/core';
import { startHarness } from '@merlon/testkit';
import { describe, expect, test } from 'vitest';
import plugin from '../dist/index.js';
import { OFFICE, startGate } from './rig.js';

const TRAP = { 'x-forwarded-uri': '/.env?x' };
const ELSEWHERE = { 'x-forwarded-for': '198.51.100.9' };

describe('answers', () => {
  test('the deny page says why and for how long, as text, until the ban ends', async () => {
    const { harness, browser } = await startGate();
    harness.ban('203.0.113.0/24', 2 * HOUR, { reason: 'tried <script>' });
    const { body, headers } = await browser().get();
    expect(body).toContain('Tried &lt;script&gt;');
    expect(body).toContain('2h more, until 2026-03-04 12:00 UTC');
    expect(headers).toMatchObject({ 'retry-after': '7200', 'cache-control': 'no-store' });
    expect(await browser().ask(ELSEWHERE)).toBe('allow');
    await harness.clock.jump(2 * HOUR);
    expect(await browser().ask()).toBe('allow');
  });

  test('a protected address inside a ban, and a ban of other ports, are allowed', async () => {
    const { harness, browser } = await startGate({}, { settings: { allow: [OFFICE] } });
    harness.ban('203.0.113.0/24', HOUR);
    harness.ban('198.51.100.9', HOUR, { ports: [22, 443] });
    expect([await browser().ask(), await browser().ask(ELSEWHERE)]).toEqual(['allow', 'allow']);
    expect(await browser().ask({ ...ELSEWHERE, 'x-forwarded-proto': 'https' })).toBe('deny');
  });

  test('without the key no one can be framed, and the operator is told', async () => {
    const { harness, browser } = await startGate({ traps: ['/.env'] });
    expect(await browser().ask({ ...TRAP, 'x-merlon-key': 'guess' })).toBe('allow');
    expect(harness.events).toEqual([]);
    expect(harness.problems).toEqual([expect.stringContaining('without the key')]);
  });

  test('a crowd of headers does not push the key out', async () => {
    const { harness, browser } = await startGate();
    harness.ban(OFFICE, HOUR);
    expect(await browser().ask({ 'user-agent': Array(3000).fill('x') })).toBe('deny');
  });

  test('it listens only on loopback, and says when its port is taken', async () => {
    expect(plugin.options.safeParse({ host: '0.0.0.0' }).error.message).toContain('not a loopback address');
    const { port } = await startGate();
    expect((await startHarness({ plugins: [[plugin, { port }]] })).problems.join()).toContain('Another program');
  });
});

describe('the challenge', () => {
  async function challenged() {
    const gate = await startGate();
    gate.harness.ban('203.0.113.0/24', 9 * DAY, { action: 'challenge' });
    return { ...gate, client: gate.browser() };
  }

  test('a pass is for one host, network and browser, survives a restart, and runs out', async () => {
    const { harness, client } = await challenged();
    expect(await client.send(await client.solve())).toBe('passed');
    await harness.restart();
    expect(await client.ask()).toBe('allow');
    const pass = `merlon_pass=${client.jar.get('merlon_pass')}`;
    for (const other of [
      { 'x-forwarded-host': 'blog.example' },
      { 'x-forwarded-for': '203.0.113.8' },
      { 'user-agent': 'curl' },
      { cookie: pass },
      { cookie: `merlon_id=${client.jar.get('merlon_id')}; ${pass.replace('=1.1', '=1.2')}` },
    ])
      expect(await client.ask(other)).toBe('challenge');
    expect(await harness.ask('blocker-gate', 'countries')).toEqual({ BG: { challenges: 6, passes: 1, failures: 0 } });
    await harness.clock.jump(DAY);
    expect(await client.ask()).toBe('challenge');
  });

  test.each([
    ['2001:db8:a:1::', 'allow'],
    ['64:ff9b::cb00:', 'challenge'],
  ])('at another address in %s, a pass brings: %s', async (prefix, answer) => {
    const { harness, browser } = await startGate();
    for (const host of [1, 2]) harness.ban(prefix + host, DAY, { action: 'challenge' });
    const client = browser('Firefox', { 'x-forwarded-for': `${prefix}1` });
    expect(await client.send(await client.solve())).toBe('passed');
    expect(await client.ask({ 'x-forwarded-for': `${prefix}2` })).toBe(answer);
  });

  test('a pass does not lift a ban', async () => {
    const { harness, client } = await challenged();
    await client.send(await client.solve());
    harness.ban(OFFICE, HOUR);
    expect(await client.ask()).toBe('deny');
  });

  test('a solution works once, even across a restart', async () => {
    const { harness, client } = await challenged();
    const solved = await client.solve();
    expect((await Promise.all([client.send(solved), client.send(solved)])).sort()).toEqual(['deny', 'passed']);
    await harness.restart();
    expect(await client.send(solved)).toBe('deny');
  });

  test('an answer that is late, or from elsewhere, gives no pass and is no offence', async () => {
    const { harness, client } = await challenged();
    const solved = await client.solve();
    expect(await client.send(solved, { 'x-forwarded-for': '203.0.113.8' })).toBe('deny');
    await harness.clock.jump(11 * MINUTE);
    expect(await client.send(solved)).toBe('deny');
    expect(harness.events).toEqual([]);
  });

  test('five wrong answers ban the browser, and not its neighbour', async () => {
    const { harness, client, browser } = await challenged();
    const { challenge } = await client.solve();
    for (const wrong of [null, 7, {}, { challenge }, { challenge, solution: { counter: 21, derivedKey: '00' } }])
      await client.send(wrong);
    expect((await client.get()).body).toContain('failed the browser check');
    expect(await browser('Safari').ask()).toBe('challenge');
    expect((await harness.ask('blocker-gate', 'countries')).BG.failures).toBe(5);
  });

  test('a crowd of like browsers that all pass is no failure', async () => {
    const { harness, browser } = await challenged();
    for (const client of Array.from({ length: 25 }, () => browser())) await client.send(await client.solve());
    expect(await harness.ask('blocker-gate', 'countries')).toEqual({ BG: { challenges: 25, passes: 25, failures: 0 } });
  });

  test("ignoring challenges is a failure, but not for a page's own requests", async () => {
    const { harness, client } = await challenged();
    for (let at = 0; at < 20; at++) await client.ask({ referer: 'http://shop.example/' });
    expect(harness.events).toEqual([]);
    for (let at = 0; at < 20; at++) await client.ask();
    expect(harness.events).toMatchObject([{ service: 'gate', rule: 'challenge-failed' }]);
  });
});

describe('browsers', () => {
  test('a banned device is stopped at its address alone, and its twin goes on', async () => {
    const { harness, browser } = await startGate({ traps: ['/.env'] });
    const [bad, twin] = [browser(), browser()];
    await Promise.all([bad.ask(), twin.ask()]);
    await bad.ask(TRAP);
    await harness.restart();
    expect([await bad.ask(), await bad.ask({ 'user-agent': 'other' })]).toEqual(['deny', 'deny']);
    expect([await twin.ask(), await bad.ask(ELSEWHERE)]).toEqual(['allow', 'allow']);
    expect(await bad.ask({ cookie: '' })).toBe('challenge');
    expect(harness.problems).toEqual([]);
  });

  test('another site cannot spring a trap', async () => {
    const { harness, browser } = await startGate({ traps: ['/.env'] });
    for (const sign of [{ referer: 'http://evil.example/' }, { 'sec-fetch-site': 'cross-site' }, { accept: 'image/*' }])
      await browser().ask({ ...TRAP, ...sign });
    expect(harness.events).toEqual([]);
  });

  test('the rate is counted for each browser, and the TLS fingerprint tells them apart', async () => {
    const { browser } = await startGate({ rate: { count: 3 }, cookie: false, tlsHeader: 'X-JA4' });
    const [fast, slow] = ['a', 'b'].map((ja4) => browser('Firefox', { 'x-ja4': ja4 }));
    for (let at = 0; at < 4; at++) await fast.ask();
    expect([await fast.ask(), await slow.ask()]).toEqual(['deny', 'allow']);
    expect(slow.jar.size).toBe(0);
  });

  test('offending under one fingerprint after another bans the address', async () => {
    const { harness, browser } = await startGate({ traps: ['/.env'] });
    for (let at = 0; at < 4; at++) await browser(`disguise ${at}`).ask(TRAP);
    expect(await browser().ask()).toBe('allow');
    await browser('one more').ask(TRAP);
    expect(await browser().ask()).toBe('deny');
    expect(harness.bans.at(-1)).toMatchObject({ rule: 'gate:churn', subject: { browser: undefined } });
  });

  test('a new fingerprint for each request bans the address, and a larger office is left alone', async () => {
    const { harness, browser } = await startGate({ churn: { strangers: 20 } });
    for (let at = 0; at < 60; at++) {
      const colleague = browser(`make ${at}`);
      await colleague.ask();
      if (at % 3 > 0) await colleague.ask();
    }
    for (let at = 0; at < 20; at++) await browser(`disguise ${at}`).ask(ELSEWHERE);
    expect(harness.bans.map(({ subject }) => subject)).toEqual([{ network: Network.from('198.51.100.9') }]);
  });
});
