import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { LAB_PROGRAMS } from '../lab/lab.js';
import { describeNeeding } from '../requirements.js';
import { testCounters } from './counter-tests.js';
import { testEntries } from './entry-tests.js';
import { testPackets } from './packet-tests.js';
import { testRedirect } from './redirect-tests.js';
import { Rig } from './rig.js';
import type { StandIn } from './site.js';
import { testTimeouts } from './timeout-tests.js';
import { testUpkeep } from './upkeep-tests.js';

const ABILITIES = ['reject', 'redirect', 'ports'] as const;

export type Abilities = readonly (typeof ABILITIES)[number][];

/** Scripts are run by `sh -e`, beside the blocker. */
export interface BlockerSuite {
  name: string;
  /** The built plugin: `new URL('../dist/index.js', import.meta.url)`. */
  plugin: URL;
  options?: Record<string, unknown>;
  /** For the blocker's process. */
  env?: Record<string, string>;
  /** What its capabilities declare beyond `drop`. Each has tests of its own. */
  can?: Abilities;
  /** What the blocker and the scripts run. */
  programs?: readonly string[];
  /** A script that sets up the admin's own rules. They should accept established traffic, and must block no client. */
  adminRules: string;
  /** A script that prints the whole firewall, without counters or time stamps. */
  snapshot: string;
  /** A script that takes the entries out and leaves the rest. Like `sabotage`, it meets `drop` entries for addresses. */
  empty: string;
  /** Other harm that `verify` must notice, by name. `$BANNED` is an IPv4 address that is held, and `$STRANGER` is not. */
  sabotage: Record<string, string>;
  /** False if entries stay until they are removed. The default is true. */
  kernelTimeouts?: boolean;
  /** Whether `takePackets` tells each entry's packets. */
  counts?: boolean;
  /** How many entries to load at once. The default, 70,000, is past the usual limit of 65,536. */
  crowd?: number;
  /** Runs the suite with no root and no lab, against stand-in programs, which this sets up in an empty folder. */
  standIn?: (folder: string) => StandIn | Promise<StandIn>;
  /** Defines the blocker's own tests. They run last. */
  more?: (rig: Rig) => void;
}

/** The tests that every blocker must pass. */
export function describeBlocker(suite: BlockerSuite): void {
  const { name, can = [], programs = [], standIn, kernelTimeouts = true } = suite;
  // The lab's DNAT is set up with nft, whichever firewall is under test.
  const needs = standIn ? { programs } : { root: true, programs: [...new Set([...LAB_PROGRAMS, 'nft', ...programs])] };
  describeNeeding(name, needs, () => {
    const rig = new Rig(suite);
    beforeAll(() => rig.open());
    afterAll(() => rig.close());

    test('`can` names all that the blocker declares', () => {
      const { actions, ports } = rig.capabilities;
      const declared = ABILITIES.filter((ability) => (ability === 'ports' ? ports : actions.includes(ability)));
      expect(new Set(can)).toEqual(new Set(declared));
    });
    describe('entries', () => testEntries(rig, can));
    if (kernelTimeouts) describe('time-outs', () => testTimeouts(rig));
    if (!standIn && can.includes('redirect')) describe('redirect', () => testRedirect(rig, suite));
    if (!standIn) describe('packets', () => testPackets(rig, can));
    if (suite.counts) describe('counters', () => testCounters(rig, can));
    // After the others, since sabotage may take the admin's rules with it.
    describe('upkeep', () => testUpkeep(rig, suite));
    suite.more?.(rig);
  });
}
