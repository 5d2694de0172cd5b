import { expect, test } from 'vitest';
import { BYSTANDER, CLIENT, found, line, lines, STAMP, start } from './web.js';

const PROXY = '192.0.2.50';
const TIME = Date.UTC(2026, 2, 4, 10);

async function read(texts, { formats = [], service = undefined, settings = {} } = {}) {
  const seen = [];
  const match = (request) => void seen.push({ ...request, address: String(request.address) });
  const web = await start({ formats, rules: { spy: { match, count: 1 } } }, { settings });
  web.write(texts, { live: false, service });
  return seen;
}

const caddy = { logger: 'http.log.access.log0', ts: TIME / 1000, status: 404, size: 153 };
const asked = {
  remote_ip: CLIENT,
  method: 'GET',
  host: 'Example.com',
  uri: '/a?b=1',
  headers: { 'User-Agent': ['x y'] },
};
const traefik = { ClientAddr: `${CLIENT}:4000`, ClientHost: BYSTANDER, DownstreamStatus: 404, RequestMethod: 'GET' };
const usual = `${STAMP} "GET /a?b=1 HTTP/1.1" 404`;

test.each([
  ['common', `${CLIENT} - - ${usual} -`, { agent: undefined, bytes: 0 }],
  [
    'combined, CRLF',
    `${CLIENT} - al ice ${usual} 9 "https://r/" "x y"\r`,
    { user: 'al ice', referer: 'https://r/', agent: 'x y' },
  ],
  ['vhost', `Example.com:443 ${CLIENT} - "" ${usual} 9 "-" "-"`, { site: 'example.com', user: '', agent: '' }],
  ['IPv6', `2001:db8::7 - - ${usual} 9`, { address: '2001:db8::7', bytes: 9 }],
  ['Caddy', JSON.stringify({ ...caddy, request: asked }), { site: 'example.com', agent: 'x y', bytes: 153 }],
  [
    'Traefik',
    JSON.stringify({ ...traefik, RequestPath: '/a?b=1', StartUTC: '2026-03-04T10:00:00.000123456Z' }),
    { agent: undefined },
  ],
])('reads %s', async (_, text, fields) => {
  expect(await read(text)).toMatchObject([
    { address: CLIENT, time: TIME, method: 'GET', path: '/a', query: 'b=1', status: 404, ...fields },
  ]);
});

test.each([
  [
    '$time_iso8601|$host|$remote_addr|$status|"$request"|$http_x_ja4|$request_time',
    `2026-03-04T11:00:00+01:00|a.example|${CLIENT}|404|"GET /a HTTP/2.0"|t13|0.1`,
  ],
  [
    '%t %v %a %u %>s \\"%m %U%q %H\\" \\"%{X-JA4}i\\" %D',
    `${STAMP} a.example ${CLIENT} x ${BYSTANDER} y 404 "GET /a?q HTTP/1.1" "t13" 5`,
  ],
  [
    '{"t":$msec,"ip":"$remote_addr","h":"$host","r":"$request","s":$status,"f":"$http_x_ja4"}',
    `{"t":${TIME / 1000}.000,"ip":"${CLIENT}","h":"a.example","r":"GET /a HTTP/1.1","s":404,"f":"t13"}`,
  ],
])('reads the format %s', async (format, text) => {
  expect(await read(text, { formats: [format] })).toMatchObject([
    { address: CLIENT, time: TIME, site: 'a.example', method: 'GET', path: '/a', status: 404, fingerprint: 't13' },
  ]);
});

test.each([
  [{ formats: ['$remote_addr $status "$request"'] }, /needs \$time_local/],
  [{ formats: ['$http_referer $remote_addr $http_user_agent $msec $status "$request"'] }, /could shift the fields/],
  [{ rules: { 'dangling-redirects': true } }, /Did you mean "dangling-redirect"/],
  [{ rules: { 'not-found': { cuont: 3 } } }, /cuont/],
  [{ rules: { own: { match: { path: '(a+)\\1' }, count: 1 } } }, /could stall it/],
])('refuses %j', async (options, message) => {
  await expect(start(options)).rejects.toThrow(message);
});

test('no character of a stamp is taken from the line before', async () => {
  const times = async (stamps) =>
    (await read(stamps.map((stamp) => line('/').replace(STAMP, stamp)))).map(({ time }) => time);
  // A stamp with a broken zone is in local time, so this one has a zone that no machine has.
  const first = '[04/Mar/2026:13:17:00 +0317]';
  for (let at = 1; at < first.length - 1; at++) {
    const other = [...first].with(at, first[at] === '1' ? '2' : '1').join('');
    // After a stamp that shares no minute with it, it is read in full.
    const [, alone] = await times(['[15/Jul/1999:23:47:38 -0545]', other]);
    expect(alone, other).not.toBe(TIME);
    expect(await times([first, other]), other).toEqual(alone === undefined ? [TIME] : [TIME, alone]);
  }
});

test('reads each stamp and address afresh, however like the last', async () => {
  const stamps = [
    '04/Mar/2026:10:00:59 +0000',
    '04/Mar/2026:10:00:07 +0000',
    '04/Mar/2026:10:00:07 +0100',
    '04/Mxr/2026:10:00:07 +0100',
  ];
  const bad = ['203.0.113.256', '203.0.113.07', '203.0.113', '203..113.7', '1.203.0.113.7'].map((from) =>
    line('/', { from }),
  );
  const seen = await read([...stamps.map((stamp) => line('/').replace(STAMP, `[${stamp}]`)), ...bad]);
  expect(seen.map(({ time }) => (time - TIME) / 1000)).toEqual([59, 7, 7 - 3600]);
});

test('no text of a client shifts a field', async () => {
  const forged = `${BYSTANDER} - - [01/Jan/2030:00:00:00 +0000] \\"GET / HTTP/1.1\\" 200 1 \\"-\\" \\"${BYSTANDER}`;
  const texts = [forged, `${forged}\\\\`].flatMap((text) =>
    ['user', 'referer', 'agent', 'request'].map((field) => line('/', { [field]: text })),
  );
  const seen = await read([...texts, line('/', { host: BYSTANDER })]);
  expect(seen).toMatchObject(
    texts.map(() => ({ address: CLIENT, time: TIME, status: 404, bytes: 153, forwarded: '' })),
  );
});

test('believes forwarded addresses only from trusted proxies, from the right', async () => {
  const texts = [
    line('/stranger', { forwarded: BYSTANDER }),
    line('/chain', { from: PROXY, forwarded: `${BYSTANDER}, ${CLIENT}:5000, 192.0.2.51` }),
    line('/garbage', { from: PROXY, forwarded: `${BYSTANDER}, unknown` }),
    line('/none', { from: PROXY }),
  ];
  const seen = await read(texts, { settings: { trustedProxies: ['192.0.2.48/29'] } });
  expect(seen.map(({ path, address }) => [path, address])).toEqual([
    ['/stranger', CLIENT],
    ['/chain', CLIENT],
  ]);
});

test('honours the service of the records', async () => {
  const noise = Array(5).fill('Mar  4 10:00:00 host sshd[1]: hello');
  const mixed = [...noise, line('/'), ...noise];
  expect(await read(mixed)).toEqual([]);
  expect(await read(mixed, { service: 'http' })).toHaveLength(1);
  expect(await read(line('/'), { service: 'sshd' })).toEqual([]);
});

test('keeps queries and referers out of evidence', async () => {
  const web = await start();
  web.write(lines(3, '/#/.env/x;sid=secret?token=secret', { referer: 'https://a/?secret', host: 'a.example' }));
  expect(found(web)).toEqual([`scanner-paths ${CLIENT}`]);
  expect(web.events[0]).toMatchObject({
    site: 'a.example',
    evidence: '3 different scanner paths in 10m, the last: GET /2/.env/x 404',
  });
});
