/** `missed` is the most that the key can have had while it was not kept. It ranks the key, and is never reported. */
type Group = [key: string, count: number, missed: number];

export interface Tally {
  /** The highest rank of any key that was let go. */
  forgotten: number;
  groups: Group[];
}

/**
 * Adds counts, keeps the `most` greatest keys, and gives the stored ones that it let go. A newcomer starts from the
 * rank of the forgotten (the Space-Saving algorithm), so one that is persistent gets in however many others there are.
 */
export function addTo(tally: Tally, counts: ReadonlyMap<string, number>, most: number): string[] {
  const known = new Set<string>();
  for (const group of tally.groups) {
    known.add(group[0]);
    group[1] += counts.get(group[0]) ?? 0;
  }
  for (const [key, count] of counts) if (!known.has(key)) tally.groups.push([key, count, tally.forgotten]);
  if (tally.groups.length <= most) return [];
  const dropped = tally.groups.sort((a, b) => rankOf(b) - rankOf(a)).splice(most);
  tally.forgotten = Math.max(tally.forgotten, rankOf(dropped[0]!));
  return dropped.filter(([key]) => known.has(key)).map(([key]) => key);
}

function rankOf(group: Group): number {
  return group[1] + group[2];
}
