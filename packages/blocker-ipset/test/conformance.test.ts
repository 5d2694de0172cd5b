import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeBlocker, findProgram, tempFolder } from '@merlon/testkit';
import { expect, test } from 'vitest';
import plugin from '../dist/index.js';
import { suiteFor } from './suite.js';

const [first, second, third] = ['203.0.113.7', '203.0.113.8', '203.0.113.9'].map((network) => ({ network }));

describeBlocker({ ...suiteFor('iptables-nft'), more });

test.for(['INPUT', 'DOCKER-USER', 'merlon -F', 'merlon_far_too_long'])('%j is refused as a chain', (chain) => {
  expect(plugin.options.safeParse({ chain }).error?.message).toMatch(/such as merlon_web/);
});

function more(rig) {
  /** Restarts the blocker with a script in place of a program, and gives the script's path. */
  async function standIn(program, script) {
    const path = join(tempFolder(), program);
    writeFileSync(path, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    await rig.restart({ env: { PATH: `${join(path, '..')}:${process.env.PATH}` } });
    return path;
  }

  test('a flushed nat table is noticed and repaired', async () => {
    const entries = [{ ...first, action: 'redirect' }];
    await rig.hold(entries);
    await rig.shell('iptables-nft -t nat -F');
    expect(await rig.blocker.call('verify', entries)).toMatch(/nat table/);
    await rig.hold(entries);
    await rig.expectOutcomes({ redirect: [{ from: first.network, port: 80 }] });
  });

  test('tarpit is declared only where a TARPIT rule is taken, and then gets TCP while the rest is dropped', async () => {
    await standIn('iptables-nft-restore', 'echo "Extension TARPIT revision 0 not supported" >&2; exit 1');
    expect(rig.capabilities.actions).not.toContain('tarpit');

    // A chain of that name stands in for the target. It resets, which tells its packets from dropped ones.
    const inBoth = (script) => rig.shell(`for program in iptables-nft ip6tables-nft; do ${script}; done`);
    await inBoth('$program -N TARPIT; $program -A TARPIT -p tcp -j REJECT --reject-with tcp-reset');
    await rig.restart();
    expect(rig.capabilities.actions).toContain('tarpit');
    expect(await inBoth('$program -S')).not.toContain('probe');
    const clients = [first.network, '2001:db8:a:1::7'];
    await rig.hold(clients.map((network) => ({ network, action: 'tarpit' })));
    await rig.expectOutcomes({
      reject: clients,
      drop: clients.map((from) => ({ from, udp: true })),
      pass: [second.network],
    });
    await rig.hold([]);
    await inBoth('$program -F TARPIT; $program -X TARPIT');
  });

  test('a full set refuses entries one by one, and the rest go in', async () => {
    await rig.hold([]);
    await rig.shell(
      'ipset create small hash:net maxelem 1 timeout 0 counters; ipset swap small merlon-d4; ipset destroy small',
    );
    const refusals = await rig.blocker.call('apply', [
      first,
      second,
      { ...third, action: 'reject' },
      { network: '::/0' },
    ]);
    expect(refusals).toEqual([
      { network: '::/0', reason: expect.stringContaining('everyone') },
      { ...second, reason: expect.stringContaining('full') },
    ]);
    await rig.expectOutcomes({ drop: [first.network], pass: [second.network], reject: [third.network] });
  });

  test('a half-filled spare set from a crash is thrown away', async () => {
    await rig.shell(`ipset create merlon-d4+ hash:net timeout 0; ipset add merlon-d4+ ${second.network}`);
    await rig.hold([first]);
    expect(await rig.shell('ipset list -n')).not.toContain('+');
  });

  test('a chain ahead of the jump is a fault only if it can accept', async () => {
    await rig.hold([first]);
    await rig.shell('iptables-nft -N other; iptables-nft -A other -j RETURN; iptables-nft -I FORWARD -j other');
    await rig.expectSound([first]);
    await rig.shell('iptables-nft -I other -o eth1 -j ACCEPT');
    expect(await rig.blocker.call('verify', [first])).toMatch(/"-j other" was put ahead of Merlon in FORWARD/);
  });

  test('a second chain, with the longest name, leaves the first alone', async () => {
    await rig.restart({ options: { chain: 'merlon_123456789' } });
    await rig.hold([{ ...second, ports: [2222] }]);
    await rig.expectOutcomes({ drop: [first.network, second.network] });
    await rig.blocker.call('clear');
    await rig.expectOutcomes({ drop: [first.network], pass: [second.network] });
  });

  test('a change that overlaps a check raises no alarm', async () => {
    await rig.restart();
    await rig.hold([first]);
    await Promise.all([rig.change([second], [first]), rig.expectSound([first])]);
    await Promise.all([rig.expectSound([second]), rig.change([third], [second])]);
    await rig.shell(`ipset add merlon-d4 ${second.network}`);
    expect(await rig.blocker.call('verify', [third])).toMatch(/not Merlon's/);
  });

  for (const program of ['ipset', 'iptables-nft']) {
    test(`a usual ban, and a check of untouched rules, do not start ${program}`, async () => {
      const path = await standIn(program, `echo >>"$0.calls"; exec ${findProgram(program)} "$@"`);
      await rig.hold([first]);
      writeFileSync(`${path}.calls`, '');
      const added = [second, { network: '2001:db8:a::/48', action: 'reject' }];
      await rig.change(added, [first]);
      await rig.expectSound(added);
      expect(readFileSync(`${path}.calls`, 'utf8')).toBe('');
    });
  }

  test('without ip6tables it blocks IPv4, says so, and notices when that is mended', async () => {
    const path = await standIn('ip6tables-nft', 'echo "Address family not supported by protocol" >&2; exit 1');
    const six = { network: '2001:db8:a:1::7' };
    expect(await rig.blocker.call('replace', [first, six])).toMatchObject([six]);
    await rig.expectSound([first]);
    await rig.expectOutcomes({ drop: [first.network] });
    expect(await rig.blocker.call('status')).toEqual({
      summary: expect.stringContaining('IPv4 only'),
      problems: [expect.stringContaining('Only IPv4 is blocked')],
    });

    writeFileSync(path, `#!/bin/sh\nexec ${findProgram('ip6tables-nft')} "$@"\n`);
    await rig.blocker.call('skip', 60_000);
    expect(await rig.blocker.call('verify', [first])).toMatch(/ip6tables/);
    await rig.hold([first, six]);
    expect((await rig.blocker.call('status')).problems).toEqual([]);
  });

  const hidePrograms = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs none /usr/sbin; exec "$@"', 'sh'];
  const lacks = {
    'as root': () => rig.restart({ through: ['setpriv', '--inh-caps=-all', '--bounding-set=-all'] }),
    'modprobe ip_set': () => standIn('ipset', 'echo "ipset v7.17: Cannot open session to kernel." >&2; exit 1'),
    'apt install ipset': () => rig.restart({ through: hidePrograms }),
  };
  for (const [advice, cause] of Object.entries(lacks)) {
    test(`probe and replace advise "${advice}" where that is the fix`, async () => {
      await cause();
      for (const method of ['probe', 'replace']) await expect(rig.blocker.call(method, [])).rejects.toThrow(advice);
    });
  }
}
