import type { VNode } from 'preact';
import type { BanRow } from '../../api/lists.js';
import { useLive } from '../client.js';
import { duration } from '../format.js';
import { useChange } from '../parts/actions.js';
import { Filters, NoRows } from '../parts/filters.js';
import { Choice, Heading, Loaded } from '../parts/layout.js';
import { Table, type Column } from '../parts/table.js';
import { AddressLink, Hostile, RuleLink, Time, UserLink } from '../parts/text.js';
import type { ViewProps } from './view.js';

export const ENDINGS: Record<string, string> = {
  expired: 'ran out',
  unbanned: 'lifted',
  allowed: 'allowed',
  replaced: 'replaced',
};

const COLUMNS: Column<BanRow>[] = [
  {
    title: 'Address',
    sort: 'address',
    cell: (ban) => <AddressLink address={ban.target} country={ban.about?.Country} />,
  },
  { title: 'State', cell: (ban) => <State ban={ban} /> },
  { title: 'Start', sort: 'time', cell: ({ from }) => <Time time={from} /> },
  {
    title: 'End',
    sort: 'end',
    cell: ({ ended, until }) => (ended || until ? <Time time={ended?.time ?? until!} /> : 'never'),
  },
  { title: 'Rule', sort: 'service', cell: ({ rule }) => <RuleLink rule={rule} /> },
  { title: 'User', cell: ({ user }) => <UserLink user={user} /> },
  { title: 'Reason', wide: true, cell: (ban) => <Reason ban={ban} /> },
];

export function Bans({ params, canChange }: ViewProps): VNode {
  const { state = 'active' } = params;
  const live = useLive('bans', params, Boolean(params.offset));
  const [change, notice] = useChange();
  const unban: Column<BanRow> = {
    title: '',
    cell: ({ ended, target, browser }) =>
      ended ? null : (
        <button
          class="small"
          aria-label={`Unban ${target}`}
          onClick={() => change('unban', target, 'Unbanned', { browser })}
        >
          Unban
        </button>
      ),
  };
  return (
    <>
      <Heading title="Bans">
        <Choice name="state" value={state} options={{ active: 'In force', past: 'Past', all: 'All' }} />
      </Heading>
      <Filters params={params} />
      {notice}
      <Loaded from={live}>
        {(page) =>
          page.rows.length > 0 ? (
            <Table
              columns={canChange ? [...COLUMNS, unban] : COLUMNS}
              page={page}
              params={params}
              keyOf={({ id }) => id}
            />
          ) : (
            <NoRows params={params} title={state === 'active' ? 'No one is banned just now' : 'No bans yet'}>
              To ban by hand, search for the address above. The entries of block lists are not listed here.
            </NoRows>
          )
        }
      </Loaded>
    </>
  );
}

export function State({ ban: { ended, until, shadow } }: { ban: BanRow }): VNode {
  if (ended) return <span class="badge">{ENDINGS[ended.cause]}</span>;
  if (shadow) return <span class="badge warn">in shadow</span>;
  return <span class="badge bad">{until ? `${duration(Date.parse(until) - Date.now())} left` : 'for good'}</span>;
}

export function Reason({ ban: { reason, action, ports, browser, list, peer } }: { ban: BanRow }): VNode {
  const terms = [
    action !== 'drop' && action,
    ports && `ports ${ports.join(', ')}`,
    browser && 'one browser',
    list && `list ${list}`,
    peer && `from ${peer}`,
  ].filter(Boolean);
  return <Hostile text={terms.length > 0 ? `${reason} (${terms.join('; ')})` : reason} />;
}
