import { clientOf, definePlugin, schemas, z } from '@merlon/core';

export default definePlugin({
  name: 'my-plugin',
  apiVersion: 1,
  options: z.strictObject({
    users: z.array(z.string()).default(['oracle']).describe('Accounts that no one here has.'),
    ban: schemas.banLength.prefault('1h').describe('How long a ban lasts.'),
  }),
  setup({ hooks }, { users, ban }) {
    hooks.policy.tap({
      decide(events, propose) {
        for (const event of events) {
          if (event.kind !== 'auth' || !users.includes(event.user)) continue;
          const { address, time, forgeable, detector } = event;
          // The guard has the last word, so a protected address is never banned.
          propose({
            // An IPv6 client has a whole /64 to move in.
            subject: { network: clientOf(address) },
            // The event's time and not the clock's, so that `merlon scan` works too.
            from: time,
            until: time + ban,
            rule: 'my-plugin:decoy',
            reason: 'it tried a decoy account',
            forgeable,
            detector,
            event,
          });
        }
      },
    });
  },
});
