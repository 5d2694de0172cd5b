import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeNeeding, findProgram } from '@merlon/testkit';
import { LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { daemonScene } from './support/scene.js';

const [FIRST, SECOND, THIRD] = ['203.0.113.7', '203.0.113.8', '203.0.113.9'];
const FIREWALLS = [
  {
    plugin: 'blocker-nftables',
    tools: ['nft'],
    // Any change to nftables has the rules read again.
    stir: 'nft add table inet other',
    wipe: 'nft flush ruleset',
  },
  {
    plugin: 'blocker-ipset',
    tools: ['ipset', 'iptables', 'iptables-restore'],
    stir: 'iptables -w -N other',
    wipe: 'iptables -w -F',
  },
];

/** A daemon whose tools run the file `fault` first, while there is one. */
async function start({ plugin, tools }) {
  const scene = await daemonScene({ [plugin]: {} });
  const { folder, daemon, lab } = scene;
  const [bin, fault] = [join(folder, 'bin'), join(folder, 'fault')];
  mkdirSync(bin);
  for (const tool of tools) {
    const script = `#!/bin/sh\n[ -e ${fault} ] && . ${fault}\nexec ${findProgram(tool)} "$@"\n`;
    writeFileSync(join(bin, tool), script, { mode: 0o755 });
  }
  await daemon.start([], { env: { PATH: `${bin}:${process.env.PATH}:/usr/sbin` } });
  return {
    ...scene,
    setFault: (script) => (script ? writeFileSync(fault, `${script}\n`) : rmSync(fault)),
    shell: (script) => lab.server.run('sh', ['-ec', script]),
    status: async () => (await daemon.run('status')).stdout,
  };
}

for (const firewall of FIREWALLS) {
  describeNeeding(
    `the tools of ${firewall.plugin}`,
    { root: true, programs: [...LAB_PROGRAMS, 'ss', ...firewall.tools] },
    () => {
      test('while they hang, bans go on and status says so, and they are not left behind', async () => {
        const { folder, fail, reaches, setFault, shell, status } = await start(firewall);
        const hung = join(folder, 'hung');
        setFault(`trap '' TERM; while [ -e ${folder}/fault ]; do sleep 0.2; done & echo $! >>${hung}; wait`);
        await shell(firewall.stir);
        await expect.poll(() => existsSync(hung)).toBe(true);
        fail(FIRST, 5);
        await expect.poll(() => reaches(FIRST)).toBe(false);
        await expect
          .poll(status, { timeout: 40_000, interval: 1000 })
          .toMatch(/cannot be checked.*did not finish within 10s/);
        const [sleeper] = readFileSync(hung, 'utf8').split('\n');
        await expect.poll(() => shell(`cat /proc/${sleeper}/cmdline 2>/dev/null || :`)).toBe('');
        setFault();
        await expect.poll(status, { timeout: 40_000, interval: 1000 }).not.toMatch(/cannot be checked/);
      });

      test('while they fail or are killed, status says what is not enforced, and protection comes back', async () => {
        const { daemon, fail, reaches, setFault, shell, status } = await start(firewall);
        setFault('echo "out of memory" >&2; exit 1');
        // A ban on ports needs new rules. Others do not wait for it.
        expect((await daemon.run('ban', SECOND, '--for', '1h', '--ports', '80')).all).toContain('out of memory');
        fail(FIRST, 5);
        await expect.poll(() => reaches(FIRST)).toBe(false);
        expect(await status()).toMatch(/refused 1 of its entries.*out of memory/);

        // It can look, and is killed whenever it would change something.
        setFault('case "$*" in *--file*|*restore*|*--noflush*) kill -9 $$;; esac');
        await shell(firewall.wipe);
        await expect.poll(status, { interval: 500 }).toMatch(/not being enforced.*SIGKILL/);
        fail(THIRD, 5);
        setFault();
        await expect.poll(status, { interval: 500 }).not.toMatch(/not being enforced|refused|cannot be checked/);
        expect(await Promise.all([FIRST, SECOND, THIRD, '198.51.100.9'].map(reaches))).toEqual([
          false,
          false,
          false,
          true,
        ]);
      });
    },
  );
}
