import type { VNode } from 'preact';
import type { Fleet as Figures, HostRow } from '../../api/fleet.js';
import { useLive } from '../client.js';
import { counted, duration, number, stamp } from '../format.js';
import { Chart } from '../parts/chart.js';
import { Choice, Empty, Heading, Loaded } from '../parts/layout.js';
import { Table, type Column } from '../parts/table.js';
import { Hostile } from '../parts/text.js';
import { linkTo, linkWith } from '../route.js';
import type { ViewProps } from './view.js';

const TONES = { healthy: 'good', watching: 'warn', 'dry-run': 'warn', troubled: 'bad', silent: 'bad' };

const COLUMNS: Column<HostRow>[] = [
  { title: 'Host', sort: 'name', cell: ({ name }) => <Hostile text={name} /> },
  {
    title: 'Health',
    sort: 'state',
    descends: true,
    cell: ({ state }) => <span class={`badge ${TONES[state]}`}>{state.replace('-', ' ')}</span>,
  },
  {
    title: 'Last contact',
    sort: 'contact',
    cell: ({ contact }) => (
      <time dateTime={contact} title={stamp(contact)}>
        {duration(Date.now() - Date.parse(contact))} ago
      </time>
    ),
  },
  { title: 'In force', sort: 'activeBans', descends: true, cell: ({ activeBans }) => number(activeBans) },
  { title: 'Bans made', sort: 'bans', descends: true, cell: ({ bans }) => number(bans) },
  { title: 'Failures', sort: 'failures', descends: true, cell: ({ failures }) => number(failures) },
  { title: 'Failures by hour', cell: ({ hours }) => <Bars counts={hours.failures} /> },
  { title: 'Problems', wide: true, cell: ({ problems }) => problemsOf(problems) },
];

export function Fleet({ params }: ViewProps): VNode {
  const live = useLive('fleet', params);
  const submit = (event: Event): void => {
    event.preventDefault();
    const search = new FormData(event.currentTarget as HTMLFormElement).get('search') as string;
    location.hash = linkWith({ search: search.trim() });
  };
  return (
    <div class="fleet stack">
      <Heading title="Fleet">
        {Boolean(live.data?.known) && (
          <>
            <form onSubmit={submit} key={params.search}>
              <input
                name="search"
                type="search"
                aria-label="Find hosts"
                placeholder="Host or problem"
                defaultValue={params.search}
                autocapitalize="off"
              />
            </form>
            <Choice
              name="state"
              value={params.state ?? 'all'}
              options={{ all: 'All', unhealthy: 'Not healthy', silent: 'Silent' }}
            />
          </>
        )}
      </Heading>
      <Loaded from={live}>
        {(fleet) => (
          <>
            {fleet.faults.map((fault) => (
              <p class="notice bad">
                Hosts may be missing. <Hostile text={fault} />
              </p>
            ))}
            {fleet.rows.length === 0 ? (
              <NoHosts fleet={fleet} />
            ) : (
              <>
                <Totals fleet={fleet} />
                <Table
                  columns={COLUMNS}
                  page={fleet}
                  params={{ sort: 'state', ...params }}
                  keyOf={({ name }) => name}
                />
              </>
            )}
          </>
        )}
      </Loaded>
    </div>
  );
}

function Totals({ fleet: { known, count, totals, series } }: { fleet: Figures }): VNode {
  const unhealthy = count - totals.healthy;
  const tiles = [
    ['Hosts', count, count < known ? `of ${number(known)} match` : `${number(totals.healthy)} healthy`, ''],
    ['Not healthy', unhealthy, `${number(totals.silent)} silent`, unhealthy > 0 ? 'bad' : 'good'],
    ['Failures', totals.failures, 'in 24 hours', ''],
    ['Bans made', totals.bans, 'in 24 hours', ''],
  ] as const;
  return (
    <>
      <div class="tiles">
        {tiles.map(([label, value, note, tone]) => (
          <div class={`card tile ${tone}`}>
            <span>{label}</span>
            <strong>{number(value)}</strong>
            <small title={note}>{note}</small>
          </div>
        ))}
      </div>
      <div class="pair">
        <Chart
          title="Failures by hour"
          step="hour"
          series={[{ label: 'failures', colour: 'amber', points: series.failures }]}
          empty="No failures."
        />
        <Chart
          title="Bans by hour"
          step="hour"
          series={[{ label: 'made', colour: 'blue', points: series.bans }]}
          empty="No ban was made."
        />
      </div>
    </>
  );
}

function NoHosts({ fleet: { known, faults } }: { fleet: Figures }): VNode {
  return (
    <div class="card">
      {known > 0 ? (
        <Empty title="No host matches">
          Widen the search, or <a href={linkTo('fleet')}>show all {counted(known, 'host')}</a>.
        </Empty>
      ) : faults.length > 0 ? (
        <Empty title="The hosts cannot be listed just now">
          <a href={linkTo('health')}>Health</a> says more.
        </Empty>
      ) : (
        <Empty title="This host is on its own">
          Hosts appear here once they share bans with <code>ring-nats</code>, or a database with <code>store-sql</code>.
          To begin, see <code>docs/fleet.md</code>.
        </Empty>
      )}
    </div>
  );
}

/** Each host has a scale of its own: the shape is what a row can show. */
function Bars({ counts }: { counts: number[] }): VNode {
  const most = Math.max(...counts);
  const path = counts
    .map((count, hour) => (count > 0 ? `M${hour * 6 + 2} 20v-${1 + (19 * count) / most}` : ''))
    .join('');
  const label = `At most ${counted(most, 'failure')} in an hour`;
  return (
    <svg class="bars" width="142" height="21" role="img" aria-label={label}>
      <title>{label}</title>
      <path class="floor" d="M0 20.5h142" />
      <path d={path} />
    </svg>
  );
}

function problemsOf(problems: string[]): VNode[] {
  return problems.map((problem) => (
    <p>
      <Hostile text={problem} />
    </p>
  ));
}
