import { join } from 'node:path';
import { MERLON } from '../test/support/merlon.js';
import { duration, inTempFolder, median, ratio, timeProcess } from './support/measure.js';
import { writeSshdLog } from './support/sshd-log.js';

const FILTER = '/etc/fail2ban/filter.d/sshd.conf';
const LINES = 1_000_000;

export default {
  order: 2.5,
  title: "Running fail2ban's sshd filter",
  method: `Whole processes, with Debian's own sshd.conf on the same generated log; for Merlon the median of five turns.
fail2ban-regex runs once for each row: with its summary, and with \`--out ip\`, which prints each failure and stops at
the first failregex that fits. The two must name the same addresses in the same order.`,
  needs: { programs: ['fail2ban-regex', '/usr/bin/time'] },
  packages: ['fail2ban', 'time'],
  run: () =>
    inTempFolder((folder) => {
      const log = join(folder, 'auth.log');
      writeSshdLog(log, LINES);
      const compare = (what, ownFlags, theirFlags) => {
        const command = [process.execPath, MERLON, 'scan', ...ownFlags, '--fail2ban-filter', FILTER, log];
        const turns = Array.from({ length: 5 }, () => timeProcess(folder, command));
        const [merlon, ours] = [median(turns.map(({ time }) => time)), turns[4].output()];
        const fail2ban = timeProcess(folder, ['fail2ban-regex', ...theirFlags, log, FILTER]);
        const peers = `fail2ban-regex ${duration(fail2ban.time)} (${ratio(fail2ban.time / merlon)})`;
        const row = { what, merlon: duration(merlon), peers, target: '10x', met: fail2ban.time / merlon >= 10 };
        return { row, ours, theirs: fail2ban.output() };
      };
      const lines = `${LINES.toLocaleString('en')} lines`;
      const summary = compare(`${lines}, summed up`, [], []);
      const each = compare(`${lines}, each failure printed`, ['--events'], ['--out', 'ip']);
      if (each.ours.replace(/^.*?"address":"([^"]*)".*$/gm, '$1') !== each.theirs)
        throw new Error('Merlon and fail2ban-regex found different failures');
      return [summary.row, each.row];
    }),
};
