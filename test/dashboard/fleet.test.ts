import { fileURLToPath } from 'node:url';
import { describeNeeding } from '@merlon/testkit';
import { ADDRESSES, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, onTestFinished, test } from 'vitest';
import { Broker } from '../fleet/broker.js';
import { addMember, BROKER } from '../fleet/scene.js';
import { daemonScene } from '../support/scene.js';
import { launchBrowser } from './browser.js';
import madeUpFleet from './made-up-fleet.js';
import { startDashboard } from './rig.js';

const { attacker } = ADDRESSES[4];

test('the API sorts, searches, pages and adds up the fleet', async () => {
  const { harness, get, call } = await startDashboard({ plugins: [[madeUpFleet, { hosts: 10_000, fails: true }]] });
  await harness.clock.jump(30 * 60_000);
  const names = async (query) => (await get(`/api/fleet?${query}`)).rows.map(({ name }) => name);
  const all = await get('/api/fleet');
  expect(all).toMatchObject({
    known: 10_000,
    count: 10_000,
    next: 50,
    faults: ['made-up-fleet: the database is down'],
  });
  expect(all.totals).toMatchObject({ healthy: 9997, silent: 1, bans: 10_000 });
  expect(all.rows.slice(0, 4).map(({ name, state }) => `${name} ${state}`)).toEqual([
    'web-3 silent',
    'web-2 troubled',
    'web-4 watching',
    'web-1 healthy',
  ]);
  // The silent host's hours lie two further back.
  expect(all.series.bans.slice(18, 21)).toEqual([
    { time: '2026-03-04T05:00:00.000Z', count: 1 },
    { time: '2026-03-04T06:00:00.000Z', count: 0 },
    { time: '2026-03-04T07:00:00.000Z', count: 9999 },
  ]);
  expect(await names('sort=name&order=asc&offset=8&limit=3')).toEqual(['web-9', 'web-10', 'web-11']);
  expect(await names('sort=activeBans&limit=1')).toEqual(['web-10000']);
  expect(await names('sort=contact&order=asc&limit=1')).toEqual(['web-3']);
  expect(await names('search=CANNOT+be')).toEqual(['web-2']);
  expect(await get('/api/fleet?state=unhealthy')).toMatchObject({ count: 3, next: null, totals: { bans: 3 } });
  expect((await call('/api/fleet?sort=size')).status).toBe(400);
  expect((await call('/api/fleet', { token: '' })).status).toBe(401);
});

describeNeeding('the fleet view', { root: true, programs: [...LAB_PROGRAMS, 'nft', 'chromium', 'nats-server'] }, () => {
  test('in Chromium: alone, in a ring, and among thousands', { timeout: 240_000 }, async () => {
    const { lab, folder, config, daemon } = await daemonScene({
      'blocker-nftables': {},
      dashboard: {},
      floods: { use: 'detector-synflood' },
    });
    const other = await addMember(lab, folder, 2, { name: 'mail.example.org' });
    const [browser] = await Promise.all([
      launchBrowser(lab.server, folder),
      new Broker(folder, { host: lab.world }).start().then(() => other.daemon.start()),
      daemon.start(),
    ]);
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const complaints = [];
    page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    const link = (name) => page.getByRole('link', { name }).first();
    const column = (title) =>
      expect.poll(async () => (await page.locator(`td[data-title="${title}"]`).allTextContents()).slice(0, 3));
    const add = async (plugins) => {
      Object.assign(config.plugins, plugins);
      daemon.configure(config);
      expect((await daemon.run('reload')).exitCode).toBe(0);
    };

    await page.goto((await daemon.run('dashboard')).stdout);
    // The flood level is found under the detector's alias.
    await page.getByText('level 1 of 4').waitFor();
    await link('Fleet').click();
    await page.getByText('This host is on its own').waitFor();

    await other.daemon.run('ban', attacker);
    await add({ 'ring-nats': { servers: BROKER, name: 'front' } });
    await column('Host').toEqual(['front', 'mail.example.org']);
    await link('Bans').click();
    await column('Reason').toEqual(['banned by hand (from mail.example.org)']);

    await add({ [fileURLToPath(new URL('made-up-fleet.js', import.meta.url))]: { hosts: 3000 } });
    await link('Fleet').click();
    await page.getByText('1 to 50 of 3,002').waitFor();
    await link('In force').click();
    await column('Host').toEqual(['web-3000', 'web-2999', 'web-2998']);
    await link('Next').click();
    await column('In force').toEqual(['2,950', '2,949', '2,948']);
    await page.getByLabel('Find hosts').fill('web-');
    await page.keyboard.press('Enter');
    await link('Not healthy').click();
    await column('Health').toEqual(['watching', 'silent', 'troubled']);
    await column('Problems').toEqual(['', '', 'source-file: /var/log/<img src=x>U+202e cannot be read']);
    await page.getByLabel('Find hosts').fill('nowhere');
    await page.keyboard.press('Enter');
    await link('show all 3,002 hosts').waitFor();
    expect(complaints).toEqual([]);
  });
});
