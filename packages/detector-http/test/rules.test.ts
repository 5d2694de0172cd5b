import { expect, test } from 'vitest';
import { BYSTANDER, CHROME, CLIENT, found, GOOGLEBOT, line, lines, start } from './web.js';

const page = { agent: CHROME, referer: 'https://example.com/' };
const post = { method: 'POST', status: 200 };
const form = { ...post, agent: CHROME, referer: 'https://example.com/wp-login.php' };

test.each([
  ['scanner-paths', ['/.env', '/.git/config', '/%2eaws/credentials'].map((path) => line(path))],
  ['not-found', lines(30, '/guess-#')],
  ['login-flood', lines(10, '//wp-login.php', post)],
  ['xmlrpc-flood', lines(20, '/xmlrpc.php', post)],
  ['slowloris', lines(20, '/?#', { status: 408, bytes: 0, agent: CHROME })],
  ['slowloris', lines(20, '/?#', { status: 400, bytes: 0, agent: CHROME })],
  ['request-rate', lines(2020, '/search', { status: 200 })],
])('%s reports at its limit, and not before', async (rule, texts) => {
  const web = await start();
  web.write(texts.slice(1));
  expect(found(web)).toEqual([]);
  web.write(texts[0]);
  expect(found(web)).toEqual([`${rule} ${CLIENT}`]);
});

test.each([
  ['a page with many assets', lines(5000, '/tiles/#.png', { ...page, status: 200 })],
  ['an office that polls', lines(5000, '/wp-admin/admin-ajax.php', { ...page, ...post })],
  ['broken images with no Referer', lines(500, '/img/#.jpg', { agent: CHROME })],
  ['broken thumbnails', lines(500, '/thumb/#', page)],
  ['WebDAV', [401, 404, 207].flatMap((status) => lines(900, '/files/#/.git/HEAD', { method: 'PROPFIND', status }))],
  ['Nextcloud', lines(5000, '/remote.php/dav/files/al/#/.env', { agent: 'Mozilla/5.0 (Linux) mirall/3.14' })],
  ['ActiveSync', [401, 408].flatMap((status) => lines(99, '/Microsoft-Server-ActiveSync', { method: 'POST', status }))],
  ['Maven', lines(500, '/repo/#.pom', { agent: 'Apache-Maven/3.9.6' })],
  [
    'pre-connects',
    [...lines(200, '', { request: '-', status: 408 }), ...lines(200, '', { request: '', status: 400, bytes: 0 })],
  ],
  ["an application's 400s", lines(200, '/api/#', { status: 400 })],
  [
    'editors behind one NAT',
    [...lines(99, '/wp-login.php', { ...form, status: 302 }), ...lines(19, '/wp-login.php', form)],
  ],
  ['Jetpack', lines(500, '/xmlrpc.php?for=jetpack', { ...post, agent: 'Jetpack by WordPress.com' })],
  ['a search engine on dead links', lines(500, '/old/#', { agent: GOOGLEBOT })],
  ['a code browser', lines(50, '/repo/src/#/.env', { status: 200 })],
  ["another site's images", lines(50, '/#/.env', { agent: CHROME, referer: 'https://evil.example/' })],
  ["another site's forms", lines(99, '/wp-login.php', { ...form, referer: 'https://evil.example/' })],
  [
    'a visitor lured with no Referer',
    [line('/a.css', { ...page, status: 200 }), ...lines(99, '/#/.env', { agent: CHROME })],
  ],
])('spares %s', async (_, texts) => {
  const web = await start();
  web.write(texts);
  expect(found(web)).toEqual([]);
});

test.each([
  ['2001:db8:a:1::', 1],
  ['64:ff9b::cb00:', 0],
])('three addresses in %s are one client: %i', async (prefix, reports) => {
  const web = await start();
  web.write([1, 2, 3].map((host) => line(`/${host}/.env`, { from: prefix + host })));
  expect(found(web)).toHaveLength(reports);
});

test('an unknown browser with no Referer is forgeable evidence, at twice the limit, or none', async () => {
  for (const spareBrowsers of [false, true]) {
    const web = await start({ spareBrowsers });
    web.write(lines(11, '/#/.env', { agent: CHROME }));
    expect(found(web)).toEqual(spareBrowsers ? [] : [`scanner-paths ${CLIENT} forgeable`]);
  }
});

test('WordPress and PHP paths are probes only on a site that says it has none', async () => {
  const web = await start({
    sites: { 'a.example': { php: false, aliases: ['www.a.example'] }, b: { wordpress: false, logs: ['b.log'] } },
  });
  web.write([
    ...lines(5, '/#/wp-login.php', { host: 'c.example' }),
    ...lines(5, '/wp-content/#.jpg', { host: 'a.example' }),
  ]);
  web.write(lines(5, '/#.php'), { origin: 'b.log' });
  expect(found(web)).toEqual([]);
  web.write(lines(3, '/#.php', { host: 'www.a.example:443' }));
  web.write(lines(3, '/#/wp-admin/'), { origin: 'b.log' });
  expect(web.events.map(({ site }) => site)).toEqual(['a.example', 'b']);
});

test("a site's rules count by prefix, by fingerprint and in sequence", async () => {
  const rules = {
    block: { match: { path: '^/a', status: '4xx' }, key: ['prefix', 'site'], distinct: 'address', count: 3 },
    farm: { match: { path: '^/b' }, key: 'fingerprint', distinct: 'address', count: 2 },
    hasty: { match: { path: '^/form' }, followedBy: { match: { method: 'post' }, within: '2s' }, count: 1 },
  };
  const web = await start({ rules, ignore: [{ agent: '^monitor' }] });
  web.write([1, 1, 2, 3].map((host) => line('/a', { from: `198.18.0.${host}` })));
  web.write([1, 2, 3].map((host) => line('/b', { from: `198.18.${host}.1` })));
  web.write([line('/form'), line('/send', { ...post, from: BYSTANDER }), line('/send', post)]);
  web.write([line('/form', { agent: 'monitor' }), line('/send', post)]);
  expect(found(web)).toEqual(['block 198.18.0.0/24', 'farm 198.18.2.1', 'farm 198.18.3.1', `hasty ${CLIENT}`]);
});

test('neither a slow pattern nor a closure that throws stops the other rules', async () => {
  const broken = { match: (request) => request.no.such, count: 1 };
  const web = await start({ rules: { slow: { match: { path: '^/(a+)+$' }, count: 1 }, broken } });
  web.write([line(`/${'a'.repeat(4000)}!`), ...lines(3, '/#/.env')]);
  expect(found(web)).toEqual([`scanner-paths ${CLIENT}`]);
  expect(web.problems).toEqual([expect.stringContaining('"broken" threw')]);
});

test('dangling-redirect is off by default, and looks across live logs in any order', async () => {
  for (const rules of [{}, { 'dangling-redirect': true }]) {
    const web = await start({ rules });
    web.write(lines(3, '/', { status: 301, from: '198.18.0.1' }), { live: false });
    for (let turn = 0; turn < 3; turn++) {
      web.write(line('/', { status: 200, from: BYSTANDER }), { origin: 'https.log' });
      await web.clock.advance(500);
      web.write([CLIENT, BYSTANDER].map((from) => line('/', { status: 301, from })));
      await web.clock.advance(20_000);
    }
    expect(found(web)).toEqual(rules['dangling-redirect'] ? [`dangling-redirect ${CLIENT}`] : []);
  }
});

test('counts the clients that it forgets', async () => {
  const web = await start({ maxTracked: 100 });
  web.write(Array.from({ length: 250 }, (_, host) => line('/a.css/.env.js', { from: `198.18.0.${host}` })));
  expect(web.status('detector-http').figures['clients forgotten early']).toBeGreaterThanOrEqual(150);
});
