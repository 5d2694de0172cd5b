import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describeNeeding } from '@merlon/testkit';
import { ADDRESSES, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { load } from 'js-yaml';
import { expect, test } from 'vitest';
import { LabDaemon, waitFor } from '../support/merlon.js';
import { labForTest } from '../support/scene.js';
import { waitForPort } from '../support/system.js';

const { server: SERVER, attacker: OFFICE, bystander: BYSTANDER } = ADDRESSES[4];
const SITE = `http://${SERVER}`;
const needing = (...programs) => ({ root: true, programs: [...LAB_PROGRAMS, 'curl', ...programs] });

const SERVERS = {
  async nginx({ lab, folder, snippet }) {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (name) => `${name}_temp_path ${folder}/tmp;`,
    );
    writeFileSync(join(folder, 'passwords'), '');
    writeFileSync(
      join(folder, 'nginx.conf'),
      `daemon off; pid ${folder}/nginx.pid; events {}
      http { ${temporary.join(' ')}
        ${await snippet('nginx-http')}
        access_log ${folder}/access.log merlon;
        add_header Content-Security-Policy "default-src 'self'" always;
        server { listen 80; root ${folder}/site;
          ${await snippet('nginx')}
          location /private { auth_basic staff; auth_basic_user_file ${folder}/passwords; }
        }
      }`,
    );
    lab.server.spawn('nginx', ['-e', join(folder, 'error.log'), '-c', join(folder, 'nginx.conf')]);
  },
  async caddy({ lab, folder, snippet }) {
    const site = `http:// {\nlog {\noutput file ${folder}/access.log\n}\nroot * ${folder}/site\nroute {\nimport merlon_gate\nfile_server\n}\n}\n`;
    writeFileSync(join(folder, 'Caddyfile'), `{\nadmin off\n}\n${await snippet('caddy')}\n${site}`);
    const env = { HOME: folder, XDG_DATA_HOME: folder, XDG_CONFIG_HOME: folder };
    await lab.server.run('caddy', ['validate'], { cwd: folder, env });
    lab.server.spawn('caddy', ['run'], { cwd: folder, env });
  },
  async traefik({ lab, folder, snippet }) {
    const gate = await snippet('traefik');
    // The static settings are those of the snippet's comment.
    const settings = load(gate.match(/(?<=^# {3}).*/gm).join('\n'));
    settings.entryPoints.web = { address: ':80' };
    settings.accessLog.filePath = join(folder, 'access.log');
    settings.providers = { file: { directory: join(folder, 'routes') } };
    settings.global = { checkNewVersion: false };
    const routers = {
      site: { entryPoints: ['web'], rule: 'PathPrefix(`/`)', middlewares: ['merlon-gate@file'], service: 'site' },
    };
    const services = { site: { loadBalancer: { servers: [{ url: 'http://127.0.0.1:8000' }] } } };
    mkdirSync(join(folder, 'routes'));
    writeFileSync(join(folder, 'routes', 'gate.yaml'), gate);
    writeFileSync(join(folder, 'routes', 'site.yaml'), JSON.stringify({ http: { routers, services } }));
    writeFileSync(join(folder, 'traefik.yaml'), JSON.stringify(settings));
    const site = `http.createServer((_, response) => response.end(fs.readFileSync('site/index.html'))).listen(8000)`;
    lab.server.spawn(process.execPath, ['-e', site], { cwd: folder });
    // Go refuses a working folder that was entered from outside the host's mounts.
    lab.server.spawn('env', ['-C', folder, 'traefik', '--configFile=traefik.yaml']);
    // Traefik opens its port before it has read its routes, and answers 404 meanwhile.
    const probe = ['-sf', '-m', '5', '--noproxy', '*', 'http://127.0.0.1'];
    await waitFor('the routes', async () => !(await lab.server.spawn('curl', probe)).failed, 30_000);
  },
};

async function gateScene(server, gate = {}, plugins = {}) {
  const { lab, folder } = await labForTest();
  chmodSync(folder, 0o755);
  mkdirSync(join(folder, 'site'));
  writeFileSync(join(folder, 'site', 'index.html'), '<!doctype html><h1>The shop</h1>');
  const daemon = new LabDaemon(lab.server, folder, { plugins: { 'blocker-gate': gate, ...plugins } });
  const merlon = async (...args) => {
    const { failed, all, stdout } = await daemon.run(...args);
    if (failed) throw new Error(all);
    return stdout;
  };
  await SERVERS[server]({ lab, folder, snippet: (name) => merlon('gate-snippet', name) });
  await Promise.all([daemon.start(), waitForPort(lab.server, 80)]);
  const curl = async (from, url, ...args) =>
    (await lab.world.spawn('curl', ['-sik', '-m', '30', '--noproxy', '*', '--interface', from, ...args, url])).stdout;
  /** A client in the office that keeps its cookies. */
  const client = (name) => {
    const jar = join(folder, `${name}.jar`);
    return (path = '/', ...args) => curl(OFFICE, SITE + path, '-b', jar, '-c', jar, '-H', 'Accept: text/html', ...args);
  };
  return { lab, folder, daemon, merlon, curl, client };
}

for (const server of Object.keys(SERVERS)) {
  describeNeeding(`the gate behind ${server}`, needing(server), () => {
    test('of two clients at one address only the bad one is stopped, and the site outlives Merlon', async () => {
      const { folder, daemon, merlon, client } = await gateScene(server, { traps: ['/.env'] });
      const [bad, good] = [client('bad'), client('good')];
      for (const visit of [bad, good]) expect(await visit()).toContain('The shop');
      await bad('/.env', '-H', `X-Forwarded-For: ${BYSTANDER}`);
      await expect.poll(() => bad()).toMatch(/ 403 .*only scanners look for.*1h more/s);
      expect(await bad('/', '-d', 'a=1')).toContain('Access is blocked');
      expect(await good()).toContain('The shop');

      const [{ target, browser }] = await daemon.json('list');
      expect(target).toBe(OFFICE);
      expect(readFileSync(join(folder, 'access.log'), 'utf8')).toContain(browser);
      expect(await merlon('list')).toContain(`browser ${browser}`);
      expect(await merlon('why', OFFICE)).toContain('not banned as a whole');
      expect(await merlon('unban', OFFICE, '--browser', browser)).toContain(browser);
      expect(await bad()).toContain('The shop');
      await merlon('ban', OFFICE, '--browser', browser);
      expect(await bad()).toContain('Banned by hand');
      expect(await good()).toContain('The shop');

      daemon.process.kill('SIGSTOP');
      expect(await good()).toContain('The shop');
      await daemon.kill();
      for (const visit of [good, bad]) expect(await visit()).toContain('The shop');
      await daemon.start();
      await expect.poll(() => bad()).toContain('Access is blocked');
    });

    test('no header gets a banned client by, or another one blamed in the log', async () => {
      const { folder, merlon, client } = await gateScene(server, {}, { 'detector-http': {} });
      await merlon('ban', OFFICE);
      const forged = [`X-Forwarded-For: ${BYSTANDER}`, `X-Real-Ip: ${BYSTANDER}`, 'X-Merlon-Key: wrong'];
      for (const headers of [
        forged,
        ['Connection: X-Forwarded-For, X-Merlon-Key'],
        ['Connection: Upgrade', 'Upgrade: websocket'],
        ['Connection: Upgrade', 'Upgrade: é'],
        ['Expect: 100-continue', 'TE: trailers'],
        ['Expect: more'],
        ['X-Merlon-Answer: {'],
        [`Cookie: ${'a'.repeat(70_000)}`],
      ]) {
        const answer = await client('one')('/', ...headers.flatMap((header) => ['-H', header]));
        expect(answer, headers[0].slice(0, 50)).toMatch(/^HTTP\/1.1 [45]\d\d /m);
        expect(answer).not.toContain('The shop');
      }
      for (const path of ['/.env', '/.git/config', '/.aws/credentials'])
        await client('one')(path, ...forged.flatMap((header) => ['-H', header]));
      const scan = () => merlon('scan', '--events', join(folder, 'access.log'));
      await expect.poll(scan).toContain(`"address":"${OFFICE}"`);
      expect(await scan()).not.toContain(`"address":"${BYSTANDER}"`);
    });
  });

  describeNeeding(`Chromium and the gate behind ${server}`, needing(server, 'chromium'), () => {
    test('it solves the challenge over plain HTTP and goes on to its page', { timeout: 180_000 }, async () => {
      const { lab, daemon, merlon } = await gateScene(server, { traps: ['/.env'], contact: 'help@example.com' });
      await lab.world.ip(`route add ${SERVER} dev eth0 src ${OFFICE}`);
      await merlon('ban', OFFICE, '--action', 'challenge');
      const url = `${SITE}//evil.example/..%2Findex.html?to=//evil.example#part`;
      const visits = [
        { name: 'challenge', url, heading: 'The shop' },
        {
          name: 'no-script',
          url,
          heading: 'Checking',
          javaScriptEnabled: false,
          viewport: { width: 360, height: 600 },
        },
        { name: 'deny', url: `${SITE}/.env`, heading: 'Access is blocked', userAgent: 'Scanner' },
      ];
      const script = fileURLToPath(new URL('visit-with-chromium.js', import.meta.url));
      // GATE_PICTURES names a folder for screenshots.
      const plan = JSON.stringify({ visits, pictures: process.env.GATE_PICTURES });
      const [solved, scriptless, denied] = JSON.parse(await lab.world.run(process.execPath, [script, plan]));
      expect(solved).toMatchObject({ url, refusals: [] });
      expect(solved.requests.filter((request) => !request.startsWith(`${SITE}/`))).toEqual([]);
      expect(scriptless.text).toContain('needs JavaScript');
      expect(denied.text).toContain('help@example.com');
      expect(await daemon.json('gate-stats')).toMatchObject([{ passes: 1, failures: 0 }]);
    });
  });
}

describeNeeding('the gate, nginx and a firewall', needing('nginx', 'nft', 'openssl'), () => {
  test("a request counts once, and the site's own 401 stays as it is", async () => {
    const { daemon, client } = await gateScene('nginx');
    expect(await client('one')()).toContain('The shop');
    const { plugins } = await daemon.json('status');
    expect(plugins.find(({ name }) => name === 'blocker-gate').figures.requests).toBe(1);
    expect(await client('one')('/private')).toMatch(/ 401 .*WWW-Authenticate: Basic/s);
  });

  test('redirect leads to the block page, over HTTP and HTTPS, in both families; tarpit drops and says so once', async () => {
    const { lab, folder, daemon, merlon, curl } = await gateScene(
      'nginx',
      { blockPage: {} },
      { 'blocker-nftables': {} },
    );
    const six = ADDRESSES[6];
    await merlon('ban', OFFICE, six.attacker, '--action', 'redirect', '--reason', 'too many logins');
    expect(await curl(OFFICE, `https://${SERVER}`)).toBe('');

    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=shop -keyout key -out cert';
    await lab.server.run('openssl', request.split(' '), { cwd: folder });
    const blockPage = { tls: { cert: 'cert', key: 'key' } };
    daemon.configure({ plugins: { 'blocker-gate': { blockPage }, 'blocker-nftables': {} } });
    await merlon('reload');
    for (const scheme of ['http', 'https']) {
      expect(await curl(OFFICE, `${scheme}://${SERVER}/cart`)).toContain('Too many logins');
      expect(await curl(six.attacker, `${scheme}://[${six.server}]/cart`)).toContain('Too many logins');
    }
    expect(await curl(BYSTANDER, SITE)).toContain('The shop');
    expect(await curl(BYSTANDER, `${SITE}:918`)).toBe('');

    await merlon('ban', '203.0.113.20', '203.0.113.21', '--action', 'tarpit');
    expect(await lab.server.run('nft', ['list', 'set', 'inet', 'merlon', 'drop_v4_32'])).toContain('203.0.113.21');
    await expect.poll(() => daemon.log.match(/cannot tarpit/g)).toHaveLength(1);
  });
});
