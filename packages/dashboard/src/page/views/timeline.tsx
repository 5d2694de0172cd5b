import type { VNode } from 'preact';
import type { BanRow, EventRow, NoteRow, Page } from '../../api/lists.js';
import { useLive } from '../client.js';
import { counted, duration } from '../format.js';
import { Card, Empty, Loaded } from '../parts/layout.js';
import { AddressLink, Evidence, Hostile, Peer, RuleLink, Time, UserLink } from '../parts/text.js';
import { linkTo } from '../route.js';
import { ENDINGS, Reason } from './bans.js';

const MOST_EVENTS = '25';

interface Moment {
  time: string;
  tone: string;
  title: string;
  address: string;
  details: VNode;
}

export function Timeline({ address }: { address: string }): VNode {
  const events = useLive('events', { address, kind: 'all', limit: MOST_EVENTS });
  const bans = useLive('bans', { address, state: 'all', limit: '20' });
  const notes = useLive('notes', { address, limit: '20' });
  const data = events.data && bans.data && notes.data && momentsOf(events.data, bans.data, notes.data);
  const aside = (
    <span class="aside">
      <a href={linkTo('failures', { address })}>All failures</a>
      <a href={linkTo('bans', { address, state: 'all' })}>All bans</a>
    </span>
  );
  return (
    <Card title="Timeline" aside={aside}>
      <Loaded from={{ data, stale: false, error: events.error ?? bans.error ?? notes.error }}>
        {(moments) =>
          moments.length === 0 ? (
            <Empty title="Nothing is recorded from here">If it cannot connect, no rule of Merlon's has seen it.</Empty>
          ) : (
            <ol class="timeline">
              {moments.map((moment) => (
                <li class={moment.tone}>
                  <Time time={moment.time} />
                  <div>
                    <strong>{moment.title}</strong>{' '}
                    {moment.address !== address && <AddressLink address={moment.address} />} {moment.details}
                  </div>
                </li>
              ))}
            </ol>
          )
        }
      </Loaded>
    </Card>
  );
}

/** Newest first. The sort is stable, so of one instant, what followed comes before its cause. */
function momentsOf(events: Page<EventRow>, bans: Page<BanRow>, notes: Page<NoteRow>): Moment[] {
  const moments = [...bans.rows.flatMap(ofBan), ...notes.rows.map(ofNote), ...events.rows.map(ofEvent)];
  const last = events.rows.at(-1);
  if (last && events.next !== null) {
    const details = <a href={linkTo('failures', { address: last.address, until: last.time })}>are in the list</a>;
    moments.push({ time: last.time, tone: '', title: 'Earlier failures', address: last.address, details });
  }
  return moments.sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
}

function ofEvent(event: EventRow): Moment {
  const { time, address, kind, rule, user, count, peer } = event;
  const title = { auth: 'Failed login', probe: 'Probe', spam: 'Spam', flood: 'Flood', success: 'Logged in' }[kind];
  const details = (
    <>
      {count > 1 && `×${count} `}
      <RuleLink rule={rule} within="failures" /> {user && 'as '}
      <UserLink user={user} />
      <Peer name={peer} />
      <Evidence event={event} />
    </>
  );
  return { time, address, title, details, tone: kind === 'success' ? 'good' : '' };
}

function ofBan(ban: BanRow): Moment[] {
  const { from, until, ended, shadow, target: address } = ban;
  const length = until ? `for ${duration(Date.parse(until) - Date.parse(from))}` : 'for good';
  const title = `${shadow ? 'Would be banned' : 'Banned'} ${length}`;
  const start = { time: from, address, tone: 'bad', title, details: <Reason ban={ban} /> };
  if (!ended) return [start];
  return [{ time: ended.time, address, tone: 'good', title: 'Ban ended', details: <>{ENDINGS[ended.cause]}</> }, start];
}

function ofNote({ time, address, type, by, text = '', service, count = 0 }: NoteRow): Moment {
  const isRecord = type === 'brute-force';
  const details = (
    <Hostile text={isRecord ? `${counted(count, 'failure')} at ${service}` : `${by}: ${type}, ${text}`} />
  );
  return { time, address, details, tone: 'warn', title: isRecord ? 'Brute-force record' : 'By hand' };
}
