import { SECOND, type Control, type Metrics, type StatusReport } from '@merlon/core';
import { family, type Sample } from './exposition.js';

/** How the core and the plugins word a count of what they gave up. */
const DROPS = /\b(?:dropped|skipped|forgotten|lost|left out|not stored|not shown|in the future)\b/;

/** detector-synflood is known by its figures, since the config may give it any name. */
export function floodLevelOf({ plugins }: StatusReport): number | undefined {
  return plugins.find(({ running, figures }) => running && 'half-open' in figures && 'level' in figures)?.figures.level;
}

export function renderMetrics(control: Control): string {
  const status = control.status();
  const { bans, banLatency, figures } = control.metrics();
  const level = floodLevelOf(status);
  const counts = samplesOf(figures, 'counts');
  const drops = counts.filter(([{ name }]) => DROPS.test(name!));
  const packets = counts.flatMap(([{ plugin, name }, count]): Sample[] =>
    name === 'packets blocked' ? [[{ plugin: plugin! }, count]] : [],
  );
  const events = status.rules.map(({ rule, kind, count }): Sample => [{ rule, kind }, count]);
  const banned = Object.entries(bans).map(([rule, count]): Sample => [{ rule }, count]);
  return [
    family('lines_total', 'counter', 'Log lines read.', [[{}, status.figures.lines ?? 0]]),
    family('events_total', 'counter', 'Attempts seen, by service:rule.', events),
    family('bans_total', 'counter', 'Bans made, by service:rule.', banned),
    family('bans_active', 'gauge', 'Bans in force, with the entries of lists.', [[{}, status.bans]]),
    family(
      'ban_latency_seconds',
      'histogram',
      "From a record's arrival to the firewall's answer.",
      histogram(banLatency),
    ),
    family(
      'flood_level',
      'gauge',
      'The SYN flood level, from 1 (calm) to 4.',
      level === undefined ? [] : [[{}, level]],
    ),
    family('dropped_total', 'counter', 'What was given up, such as lines that were too long.', drops),
    family('packets_blocked_total', 'counter', 'Packets that a firewall dropped.', packets),
    ...healthOf(status),
    family('plugin_figure_total', 'counter', 'Every running total in "merlon status".', counts),
    family('plugin_value', 'gauge', 'Every other figure in "merlon status".', samplesOf(figures, 'gauges')),
  ].join('');
}

function healthOf({ healthy, mode, since, plugins, problems, blockers }: StatusReport): string[] {
  const up = plugins.map(({ name, running }): Sample => [{ plugin: name }, Number(running)]);
  const troubles = ['merlon', ...plugins.map(({ name }) => name)].map((name): Sample => [
    { plugin: name },
    problems.filter(({ plugin }) => plugin === name).length,
  ]);
  const repairs = blockers.map(({ name, repairs }): Sample => [{ plugin: name }, repairs]);
  return [
    family('healthy', 'gauge', '1 if Merlon is ready and has no problem.', [[{}, Number(healthy)]]),
    family('blocking', 'gauge', '1 if a firewall is taking bans.', [[{}, Number(mode === 'blocking')]]),
    family('start_time_seconds', 'gauge', 'When the daemon started.', [[{}, Date.parse(since) / SECOND]]),
    family('plugin_up', 'gauge', '1 if the plugin started.', up),
    family('plugin_problems', 'gauge', 'Problems that are not resolved.', troubles),
    family('firewall_repairs_total', 'counter', 'Times that a firewall was found changed, and repaired.', repairs),
  ];
}

function samplesOf(figures: Metrics['figures'], kind: 'counts' | 'gauges'): Sample[] {
  return figures.flatMap(({ plugin, [kind]: values }) =>
    Object.entries(values).map(([name, value]): Sample => [{ plugin, name }, value]),
  );
}

function histogram({ buckets, count, sum }: Metrics['banLatency']): Sample[] {
  return [
    ...buckets.map((bucket): Sample => [{ le: String(bucket.upTo / SECOND) }, bucket.count, '_bucket']),
    [{ le: '+Inf' }, count, '_bucket'],
    [{}, sum / SECOND, '_sum'],
    [{}, count, '_count'],
  ];
}
