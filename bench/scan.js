import { join } from 'node:path';
import { MERLON } from '../test/support/merlon.js';
import { duration, inTempFolder, median, ratio, timeProcess } from './support/measure.js';
import { writeSshdLog } from './support/sshd-log.js';

const SSHG_PARSER = '/usr/libexec/sshguard/sshg-parser';

export default {
  order: 1,
  title: 'Scanning a log',
  method: `Whole processes, on a generated sshd log with about one failed login in four lines; the median of 21 turns each.
All write their output to a file, which costs sshg-parser most, as it prints a line for each attack.
\`merlon scan\` has no config, so every parser is on, and it also runs the policy and prints its table; its count of failed
logins is checked against the generator's. fail2ban-regex runs once, on a tenth of the lines, and its time is multiplied by ten.`,
  needs: { programs: [SSHG_PARSER, 'fail2ban-regex', '/usr/bin/time'] },
  packages: ['sshguard', 'fail2ban', 'time'],
  run: () =>
    inTempFolder((folder) => {
      const [log, tenth] = ['auth.log', 'tenth.log'].map((name) => join(folder, name));
      const { attempts } = writeSshdLog(log, 1_000_000);
      writeSshdLog(tenth, 100_000);
      const turns = Array.from({ length: 21 }, () => {
        const merlon = timeProcess(folder, [process.execPath, MERLON, 'scan', log]);
        if (!merlon.output().includes(`${attempts.toLocaleString('en')} failed logins`))
          throw new Error(`The scan did not find ${attempts} failed logins`);
        return {
          merlon,
          sshguard: timeProcess(folder, [SSHG_PARSER], log),
          grep: timeProcess(folder, ['grep', '-c', 'Failed password', log]),
        };
      });
      const [merlon, sshguard, grep] = ['merlon', 'sshguard', 'grep'].map((name) =>
        median(turns.map((turn) => turn[name].time)),
      );
      const fail2ban = timeProcess(folder, ['fail2ban-regex', tenth, 'sshd']).time * 10;
      const memory = Math.max(...turns.map((turn) => turn.merlon.megabytes));
      const beside = (name, time) => `${name} ${duration(time)} (${ratio(time / merlon)})`;
      return [
        {
          what: '1,000,000 lines',
          merlon: duration(merlon),
          peers: [
            beside('sshg-parser', sshguard),
            beside('fail2ban-regex', fail2ban),
            `grep -c ${duration(grep)} (${(grep / merlon).toFixed(2)}x)`,
          ].join('; '),
          target: '3x sshg-parser',
          met: sshguard / merlon >= 3,
        },
        {
          what: 'peak memory',
          merlon: `${memory.toFixed(0)} MB`,
          peers: `sshg-parser ${turns[0].sshguard.megabytes.toFixed(0)} MB`,
          target: '150 MB',
          met: memory <= 150,
        },
      ];
    }),
};
