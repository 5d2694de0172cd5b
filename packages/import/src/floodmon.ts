import { HOUR, MINUTE, SECOND } from '@merlon/core';
import { Draft, duration, isMailAddress } from './draft.js';
import { Settings } from './settings.js';

const LEVELS = [1, 2, 3, 4];
const USUAL_THRESHOLDS = [350, 500, 1000];

type Read = (settings: Settings, key: string, text: string) => unknown;

const amount: Read = (settings, key, text) => settings.number(key, { least: 0 }, text) || false;
const seconds: Read = (settings, key, text) =>
  duration(Math.round(settings.number(key, { least: 0.1, most: 86_400, whole: false }, text)! * SECOND));

/** floodmon's keys that each level has, with ours. */
const KNOBS: [theirs: string[], ours: string, read: Read][] = [
  [['loop_delay'], 'interval', seconds],
  [['syn_cookies'], 'syncookies', (settings, key, text) => settings.isOn(key, text) && 1],
  [['max_syn_queue'], 'maxSynBacklog', amount],
  [['somaxconn'], 'somaxconn', amount],
  [['max_synack_retry'], 'synackRetries', (settings, key, text) => settings.number(key, { least: 0, most: 255 }, text)],
  [['conntrack_max', 'max_conntrack', 'conntrack_size'], 'conntrackMax', amount],
  [['conntrack_buckets', 'conntrack_hashsize'], 'conntrackBuckets', amount],
  [['conntrack_timeout'], 'conntrackTimeout', seconds],
  [['best_effort'], 'bestEffort', (settings, key, text) => settings.isOn(key, text)],
  [['nullroute_subnet'], 'banOver', amount],
];

const NO_COUNTERPART: [RegExp, string][] = [[/^log_level$/, 'see log.level.']];

export function importFloodmon(path: string): Draft {
  const settings = new Settings(path, withLevel);
  const draft = new Draft();
  const netmask = settings.number('netmask');
  if (netmask && ![8, 16, 24].includes(netmask)) settings.refuse('netmask', '8, 16 or 24');
  const dump = settings.number('dump_synpackets', { least: 0, most: 10_000 });
  const device = settings.text('interface');
  if (device && !/^[\w.-]{1,15}$/.test(device)) settings.refuse('interface', 'the name of an interface');
  draft.plugins['detector-synflood'] = {
    ...{ preset: 'floodmon', levels: levelsOf(settings, draft), prefix: netmask, interface: device },
    conntrack: settings.isOn('no_conntrack') ? false : undefined,
    capture: dump === 1 ? undefined : dump,
  };
  const synflood = { ban: settings.duration('flush_freq', MINUTE) ?? '10m' };
  draft.plugins['policy-escalation'] = { rules: { synflood } };
  draft.plugins['blocker-nullroute'] = {};
  draft.remarks.add('The source of a SYN can be forged, so a ban for a SYN flood lasts 15m at most.');
  addAlerts(settings, draft);
  settings.listRest(draft, 'floodmon', NO_COUNTERPART);
  return draft;
}

/** `KEY_2`, `KEY2`, `KEY[2]`, `LEVEL2_KEY` and `KEY` under `[level 2]` all become `key@2`. */
function withLevel(key: string, section: string): string {
  const suffixed = /^(.*?[a-z])(?:[_.]?(?:level_?|l)?([1-4])|\[([1-4])\])$/.exec(key);
  const prefixed = /^l(?:evel)?_?([1-4])[_.](.*)/.exec(key);
  const level = suffixed?.[2] ?? suffixed?.[3] ?? prefixed?.[1] ?? /[1-4]$/.exec(section)?.[0];
  const name = suffixed?.[1] ?? prefixed?.[2] ?? key;
  const isPerLevel = name === 'max_syn' || KNOBS.some(([theirs]) => theirs.includes(name));
  return level && isPerLevel ? `${name}@${level}` : key;
}

/** A key with no level has one value for all levels, or one for each. */
function valueAt(settings: Settings, name: string, level: number): [key: string, text: string] | undefined {
  const own = settings.text(`${name}@${level}`);
  const words =
    settings
      .text(name)
      ?.split(/[\s,;:|()]+/)
      .filter(Boolean) ?? [];
  const shared = words.length === 1 && name !== 'max_syn' ? words[0] : words[level - 1];
  return own ? [`${name}@${level}`, own] : shared ? [name, shared] : undefined;
}

function levelsOf(settings: Settings, draft: Draft): object {
  const levels: Record<number, Record<string, unknown>> = {};
  let lowest = 1;
  for (const level of LEVELS) {
    const knobs: Record<string, unknown> = {};
    if (level > 1) {
      // floodmon gives the number at which a level is left, and Merlon that at which it is reached.
      const [key = '', text] = valueAt(settings, 'max_syn', level - 1) ?? [];
      lowest =
        (text && settings.number(key, { least: lowest }, text)) || Math.max(lowest, USUAL_THRESHOLDS[level - 2]!);
      knobs.halfOpen = lowest;
    }
    for (const [names, ours, read] of KNOBS) {
      const found = names.map((name) => valueAt(settings, name, level)).find(Boolean);
      if (found && (level > 1 || ours === 'interval')) knobs[ours] = read(settings, ...found);
      else if (found)
        draft.leftOut.add(`${names[0]!.toUpperCase()} at level 1: there Merlon leaves the system as it is.`);
    }
    levels[level] = knobs;
  }
  if (settings.text('max_syn@4')) draft.leftOut.add('MAX_SYN at level 4: there is no level above it.');
  return levels;
}

function addAlerts(settings: Settings, draft: Draft): void {
  const to = settings.words('admin_email');
  if (to && !to.every(isMailAddress)) settings.refuse('admin_email', 'a mail address');
  const level = settings.number('email_alert', { least: 0, most: 4 }) ?? 2;
  const every = settings.duration('email_alert_freq', MINUTE);
  const mail = to && level > 0 ? { to, every, floodLevel: Math.max(2, level), types: ['flood', 'trouble'] } : undefined;
  const url = settings.text('sms_alert');
  const smsEvery = settings.duration('sms_alert_freq', HOUR);
  const isUrl = url !== undefined && /^https?:\/\//.test(url) && URL.canParse(url);
  const sms = isUrl ? { url: url.includes('{message}') ? url : withMessage(url), every: smsEvery } : undefined;
  if (sms)
    draft.remarks.add(
      'SMS_ALERT: see that {message} stands where your gateway wants the text. The URL may hold a secret, so keep this file private.',
    );
  else if (url && url !== '0') draft.leftOut.add('SMS_ALERT: it is not an http or https URL.');
  if (mail ?? sms) draft.plugins['notifier-mail-sms'] = { mail, sms };
}

function withMessage(url: string): string {
  return `${url}${url.endsWith('=') ? '' : `${url.includes('?') ? '&' : '?'}text=`}{message}`;
}
