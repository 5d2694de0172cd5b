import type { VNode } from 'preact';
import type { EventRow } from '../../api/lists.js';
import { useLive } from '../client.js';
import { Filters, NoRows } from '../parts/filters.js';
import { Choice, Heading, Loaded } from '../parts/layout.js';
import { Table, type Column } from '../parts/table.js';
import { AddressLink, Evidence, Peer, RuleLink, Time, UserLink } from '../parts/text.js';
import { linkTo } from '../route.js';
import type { ViewProps } from './view.js';

const KINDS = { failure: 'All', auth: 'Logins', probe: 'Probes', spam: 'Spam', flood: 'Floods', success: 'Successes' };

const COLUMNS: Column<EventRow>[] = [
  { title: 'Time', sort: 'time', cell: ({ time }) => <Time time={time} /> },
  {
    title: 'Address',
    sort: 'address',
    cell: ({ address, country }) => <AddressLink address={address} country={country} />,
  },
  {
    title: 'Service and rule',
    sort: 'service',
    cell: ({ rule, count, peer }) => (
      <>
        <RuleLink rule={rule} /> {count > 1 && <span class="badge">×{count}</span>}
        <Peer name={peer} />
      </>
    ),
  },
  { title: 'User', sort: 'user', cell: ({ user }) => <UserLink user={user} /> },
  { title: 'Evidence', wide: true, cell: (event) => <Matched event={event} /> },
];

export function Failures({ params }: ViewProps): VNode {
  const live = useLive('events', params, Boolean(params.offset));
  return (
    <>
      <Heading title="Failures">
        <Choice name="kind" value={params.kind ?? 'failure'} options={KINDS} />
      </Heading>
      <Filters params={params} />
      <Loaded from={live}>
        {(page) =>
          page.rows.length > 0 ? (
            <Table columns={COLUMNS} page={page} params={params} />
          ) : (
            <NoRows params={params} title="Nothing of this kind was seen yet">
              Events appear here as they happen. <a href={linkTo('health')}>Health</a> shows which logs are read.
            </NoRows>
          )
        }
      </Loaded>
    </>
  );
}

// The address's page has the whole line.
function Matched({ event }: { event: EventRow }): VNode {
  return <Evidence event={{ ...event, evidence: event.evidence?.slice(...(event.span ?? [])), span: undefined }} />;
}
