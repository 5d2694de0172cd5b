import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeNeeding } from '@merlon/testkit';
import { ADDRESSES } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { MERLON } from '../support/merlon.js';
import { floodScene, NEEDS } from './support/scene.js';
import { SCATTERED } from './support/traffic.js';

describeNeeding('the flood commands', { ...NEEDS, programs: [...NEEDS.programs, 'tcpdump', 'munin-run'] }, () => {
  test('capture saves only incoming SYNs of both families, and is bounded in time', async () => {
    const { lab, folder, daemon, traffic } = await floodScene({});
    const read = async (file) =>
      (await lab.server.run('tcpdump', ['-Z', 'root', '-ttnr', join(folder, file)])).split('\n').filter(Boolean);
    expect((await daemon.run('capture', '5', '--timeout', '100ms', '--output', 'none.pcap')).stdout).toContain(
      'Saved 0 SYN packets',
    );
    expect(await read('none.pcap')).toEqual([]);

    await Promise.all([traffic.flood(SCATTERED, { rate: 200 }), traffic.flood(['2001:db8:a::/48'], { rate: 200 })]);
    await expect
      .poll(() => lab.server.run('ss', ['-Hnt', 'state', 'syn-recv']))
      .toMatch(/(?=.*2001:db8:a)(?=.*192\.0\.2\.1)/s);
    const began = Date.now();
    await daemon.run('capture', '100', '--interface', 'eth0', '--output', 'flood.pcap');
    const lines = await read('flood.pcap');
    expect(lines.filter((line) => line.includes('.80: Flags [S],'))).toHaveLength(100);
    expect(new Set(lines.map((line) => line.split(' ')[1]))).toEqual(new Set(['IP', 'IP6']));
    expect(lines.every((line) => parseFloat(line) * 1000 >= began && parseFloat(line) * 1000 <= Date.now())).toBe(true);

    const [taken, unknown, zero] = await Promise.all([
      daemon.run('capture', '1', '--output', 'flood.pcap'),
      daemon.run('capture', '1', '--interface', 'eth9', '--output', 'never.pcap'),
      daemon.run('capture', '0'),
    ]);
    expect(taken).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('exists already') });
    expect(unknown).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('no interface "eth9"') });
    expect(zero.exitCode).toBe(2);
    expect(await read('flood.pcap')).toHaveLength(100);
    expect(existsSync(join(folder, 'never.pcap'))).toBe(false);
  });

  test('stats gives the figures, and the setting for each small backlog', async () => {
    const { daemon, traffic } = await floodScene({});
    await Promise.all([
      traffic.serve({ port: 81, title: 'nginx' }),
      traffic.serve({ port: 82, title: 'apache2', host: '0.0.0.0', backlog: 128 }),
      traffic.serve({ port: 83, title: 'lighttpd' }),
      traffic.serve({ port: 84, backlog: 4096 }),
      traffic.serve({ port: 85, host: '127.0.0.1' }),
      traffic.hold(ADDRESSES[4].bystander, 3),
    ]);
    const { stdout } = await daemon.run('stats');
    expect(stdout.match(/^\w+/gm)).toEqual(['IP', 'TCP', 'UDP', 'ICMP', 'SYN', 'Conntrack', 'Routing', 'Listeners']);
    expect(stdout).toMatch(/established now +3\n/);
    expect(stdout).toMatch(/IPv4 prefixes +[1-9]/);
    expect(stdout).toMatch(/\[::]:81 \(nginx\): backlog 511.*\n.*backlog=4096/);
    expect(stdout).toMatch(/0\.0\.0\.0:82 \(apache2\): backlog 128.*\n.*ListenBacklog 4096/);
    expect(stdout).toMatch(/:83 .*\n.*server\.listen-backlog = 4096/);
    expect(stdout).not.toMatch(/:8[45] /);
  });

  test('munin-run accepts the plugin, with the daemon and without', async () => {
    const { lab, folder, daemon, traffic } = await floodScene({ 'detector-synflood': {} });
    const [plugins, settings] = ['plugins', 'settings'].map((name) => join(folder, name));
    for (const path of [plugins, settings]) mkdirSync(path);
    const script = `#!/bin/sh\nexec '${process.execPath}' '${MERLON}' munin --config '${daemon.configPath}' "$@"\n`;
    writeFileSync(join(plugins, 'merlon'), script, { mode: 0o755 });
    writeFileSync(join(settings, 'merlon'), '[merlon]\nuser root\n');
    // munin-run makes a state folder for the plugin's user.
    await lab.server.run('mount', ['-t', 'tmpfs', 'munin', '/var/lib/munin-node']);
    await lab.server.run('mkdir', ['/var/lib/munin-node/plugin-state']);
    const munin = (...args) =>
      lab.server.run('munin-run', [
        '--ignore-systemd-properties',
        '--servicedir',
        plugins,
        '--sconfdir',
        settings,
        'merlon',
        ...args,
      ]);

    expect(await munin('autoconf')).toBe('yes');
    expect(await munin('config')).toMatch(/^graph_title .*^level\.label .*^bans\.label /ms);
    expect(await munin()).toBe('level.value 1\nbans.value U');
    // From a queue that is over half full, the kernel drops these after 7 s and not 63.
    await traffic.serve({ port: 81, backlog: 4096 });
    await (
      await traffic.flood(SCATTERED, { port: 81, count: 400 })
    ).done;
    expect(await munin()).toBe('level.value 2\nbans.value U');
    await daemon.start();
    await daemon.run('ban', ADDRESSES[4].attacker, '--for', '1h');
    expect(await munin()).toBe('level.value 2\nbans.value 1');
  });
});
