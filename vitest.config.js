import { readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** On a first run vitest goes by size, and would end on small files that each keep one worker for a minute. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) =>
      /describe(?:Needing|Blocker|Store|Server)|\/support\//.test(readFileSync(moduleId, 'utf8'));
    const sorted = await super.sort(files);
    return [...sorted.filter(isSlow), ...sorted.filter((file) => !isSlow(file))];
  }
}

export default defineConfig({
  test: {
    include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts', 'examples/*/*.test.js'],
    // These only catch a hang. Speed is the business of the benchmarks.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    // Many polls run the command, so a shorter interval would only keep a core busy.
    expect: { poll: { timeout: 20_000, interval: 100 }, requireAssertions: true },
    // Node reads this file at each of the tests' thousands of starts, and they reach no outside host.
    env: { NODE_EXTRA_CA_CERTS: '' },
    // Most tests wait on other processes, so more workers than cores pay off.
    maxWorkers: 3,
    // A worker of its own for each file would cost a tenth of the whole run.
    isolate: false,
    setupFiles: ['test/support/clean-slate.js'],
    sequence: { sequencer: SlowFirst },
    // The built packages are loaded by Node itself, as they are in use.
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
  },
});
