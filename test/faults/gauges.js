// A plugin that shows in `status` what the daemon holds on to. The daemon must run with --expose-gc.
import { readdirSync } from 'node:fs';
import { definePlugin, z } from '@merlon/core';

export default definePlugin({
  name: 'gauges',
  apiVersion: 1,
  options: z.strictObject({}),
  setup({ status }) {
    status.gauge('heap', () => (globalThis.gc(), process.memoryUsage().heapUsed));
    status.gauge('descriptors', () => readdirSync('/proc/self/fd').length);
    status.gauge('threads', () => readdirSync('/proc/self/task').length);
    status.gauge('handles', () => process.getActiveResourcesInfo().length);
    status.gauge('listeners', () => process.eventNames().reduce((sum, name) => sum + process.listenerCount(name), 0));
  },
});
