import { definePlugin, HOUR, MINUTE, z } from '@merlon/core';

/** Provides `web-1` and so on. The second is troubled, the third silent for two hours, and the fourth only watches. */
export default definePlugin({
  name: 'made-up-fleet',
  apiVersion: 1,
  options: z.strictObject({ hosts: z.int(), fails: z.boolean().default(false) }),
  setup({ fleet, clock }, { hosts, fails }) {
    const memberOf = (number) => ({
      name: `web-${number}`,
      time: clock.now() - (number === 3 ? 2 * HOUR : (number * 7000) % MINUTE),
      healthy: number !== 2,
      mode: number === 4 ? 'watching' : 'blocking',
      problems: number === 2 ? ['source-file: /var/log/<img src=x>\u202e cannot be read'] : [],
      activeBans: number,
      failures: Array.from({ length: 24 }, (_, hour) => (hour * number) % 17),
      bans: Array.from({ length: 24 }, (_, hour) => Number(hour === 20)),
    });
    fleet.provide(async () => Array.from({ length: hosts }, (_, index) => memberOf(index + 1)));
    if (fails) fleet.provide(() => Promise.reject(new Error('the database is down')));
  },
});
