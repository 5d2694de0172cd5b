import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLab, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { LabDaemon, MERLON } from '../test/support/merlon.js';
import { duration, inTempFolder, median, timeProcess } from './support/measure.js';

const TURNS = 21;
const CONFIG =
  'stateDir: state\nplugins:\n  source-file: { paths: [auth.log] }\n  detector-logs: {}\n  blocker-nftables: {}\n';

export default {
  order: 2.8,
  title: 'Commands',
  method: `Whole processes, with a YAML config, every plugin installed and the daemon running; the median of ${TURNS} turns each.`,
  needs: { root: true, programs: [...LAB_PROGRAMS, 'nft', '/usr/bin/time'] },
  packages: ['time', 'nftables'],
  run: () =>
    inTempFolder(async (folder) => {
      writeFileSync(join(folder, 'merlon.config.yaml'), CONFIG);
      writeFileSync(join(folder, 'auth.log'), '');
      writeFileSync(join(folder, 'empty.js'), '');
      const lab = await createLab();
      try {
        await new LabDaemon(lab.server, folder).start();
        const calls = [['empty.js'], [MERLON, 'status'], [MERLON, '--help']];
        const turns = Array.from({ length: TURNS }, () =>
          calls.map((call) => timeProcess(folder, [process.execPath, ...call]).time),
        );
        const [bare, ...times] = calls.map((_, index) => median(turns.map((turn) => turn[index])));
        return times.map((time, index) => ({
          what: `merlon ${calls[index + 1][1]}`,
          merlon: duration(time),
          peers: `bare node ${duration(bare)}`,
          target: 'within 150 ms',
          met: time - bare <= 150,
        }));
      } finally {
        await lab.close();
      }
    }),
};
