// A plugin that shows in `status` what the daemon holds on to. The daemon must run with --expose-gc.
import { readdirSync } from 'node:fs';
import { getHeapCodeStatistics } from 'node:v8';
import { definePlugin, z } from '@merlon/core';

export default definePlugin({
  name: 'gauges',
  apiVersion: 1,
  options: z.strictObject({}),
  setup({ status }) {
    status.gauge('heap', () => {
      globalThis.gc();
      // Less V8's own code, which it goes on compiling.
      const { code_and_metadata_size: code, bytecode_and_metadata_size: bytecode } = getHeapCodeStatistics();
      return process.memoryUsage().heapUsed - code - bytecode;
    });
    status.gauge('descriptors', () => readdirSync('/proc/self/fd').length);
    status.gauge('threads', () => readdirSync('/proc/self/task').length);
    status.gauge('handles', () => process.getActiveResourcesInfo().length);
    status.gauge('listeners', () => process.eventNames().reduce((sum, name) => sum + process.listenerCount(name), 0));
  },
});
