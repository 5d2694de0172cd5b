import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeBlocker } from '@merlon/testkit';
import { expect, test } from 'vitest';
import plugin from '../dist/index.js';
import { first, intercept, many, second, suite } from './suite.js';

describeBlocker({
  ...suite,
  more(rig) {
    test('a ruleset that was saved with bans in it can be loaded again', async () => {
      const narrow = ['reject', 'redirect'].map((action) => ({ network: '2001:db8:a::/48', action, ports: [22, 80] }));
      const entries = [first, { ...second, action: 'redirect' }, ...narrow];
      await rig.hold(entries);
      await rig.shell('saved=$(nft list ruleset); nft flush ruleset; echo "$saved" | nft -f -');
      await rig.expectSound(entries);
    });

    test('a usual ban and a check of an untouched table start no process, and new sets start one', async () => {
      const folder = await intercept(rig, 'echo >>calls; exec $NFT "$@"');
      const processesFor = async (work) => {
        writeFileSync(join(folder, 'calls'), '');
        await work();
        return readFileSync(join(folder, 'calls'), 'utf8').length;
      };
      await rig.hold([first]);
      const usual = [...many, second, { network: '2001:db8:a:1::/64' }];
      const rare = [{ network: '2001:db8:b::/48', ports: [22] }, { network: '198.51.100.0/24' }];
      expect([
        await processesFor(() => rig.change(usual, [first])),
        await processesFor(() => rig.change(usual)),
        await processesFor(() => rig.expectSound(usual)),
        await processesFor(() => rig.change(rare)),
      ]).toEqual([0, 0, 0, 1]);
      await rig.expectOutcomes({ drop: [second.network, many.at(-1).network], pass: [first.network] });
    });

    test('where sets cannot count, bans hold and the total is kept', async () => {
      await intercept(rig, `sed 's/counter; /no such thing; /' | $NFT "$@"`);
      await rig.hold([first]);
      await rig.blocker.call('packets');
      await rig.expectOutcomes({ drop: [first.network] });
      await rig.expectSound([first]);
      expect(Object.keys(await rig.blocker.call('packets'))).toEqual(['']);
    });

    test('among many entries, a foreign one is found when the next full reading is due', async () => {
      await rig.hold(many);
      await rig.shell('nft add element inet merlon drop_v4_32 { 198.51.100.9 }');
      await rig.blocker.call('skip', 600_000);
      expect(await rig.blocker.call('verify', many)).toMatch(/198\.51\.100\.9 .* not Merlon's/);
    });

    test('a change to a table that is gone says so', async () => {
      await rig.restart();
      await rig.hold([first]);
      await rig.shell('nft flush ruleset');
      for (const entry of [second, { network: '198.51.100.0/24' }])
        await expect(rig.blocker.call('apply', [entry])).rejects.toThrow(/is gone/);
    });

    test('what the kernel refuses does not take the rest down', async () => {
      await intercept(rig, `sed 's/reject with tcp reset/jump nowhere/' | $NFT "$@"`);
      const entries = [first, { ...second, action: 'reject' }, { network: '::/0' }];
      for (const method of ['replace', 'apply']) {
        const refusals = await rig.blocker.call(method, entries);
        expect(refusals.map(({ network }) => network)).toEqual(['::/0', second.network]);
        await rig.expectOutcomes({ drop: [first.network], pass: [second.network] });
      }
    });

    test('a second table leaves the first alone', async () => {
      await rig.restart({ options: { table: 'merlon_web' } });
      await rig.hold([second]);
      await rig.expectOutcomes({ drop: [first.network, second.network] });
      await rig.blocker.call('clear');
      await rig.expectOutcomes({ drop: [first.network], pass: [second.network] });
    });

    test.for([
      [
        'no privilege',
        () => rig.restart({ through: ['setpriv', '--bounding-set=-all', '--inh-caps=-all'] }),
        /as root/,
      ],
      [
        'no nftables in the kernel',
        () => intercept(rig, 'echo "Unable to initialize Netlink socket: Protocol not supported" >&2; exit 3'),
        /modprobe nf_tables/,
      ],
      [
        'no nft',
        () =>
          rig.restart({
            through: ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs none /usr/sbin && exec "$@"', '-'],
          }),
        /apt install nftables/,
      ],
    ])('with %s, it says how to mend that', async ([, arrange, advice]) => {
      await arrange();
      await expect(rig.blocker.call('probe')).rejects.toThrow(advice);
      await expect(rig.blocker.call('replace', [first])).rejects.toThrow(advice);
    });
  },
});

test.for(['filter', 'merlon; flush ruleset', ''])('%j is refused as the name of the table', (table) => {
  expect(plugin.options.safeParse({ table }).error?.message).toMatch(/such as merlon_web/);
});
