import { defineConfig } from 'vitest/config';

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
    // The built packages are loaded by Node itself, as they are in use.
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
  },
});
