import type { ComponentChildren, VNode } from 'preact';
import type { Page } from '../../api/lists.js';
import { number } from '../format.js';
import { linkWith, type Params } from '../route.js';

export interface Column<Row> {
  title: string;
  sort?: string;
  /** The first click sorts it greatest first. */
  descends?: true;
  /** It takes the room that is left; on a phone, a line of its own. */
  wide?: true;
  cell(row: Row): ComponentChildren;
}

interface Props<Row> {
  columns: Column<Row>[];
  page: Page<Row> & { count?: number };
  params: Params;
  keyOf?: (row: Row) => string;
}

export function Table<Row>({ columns, page: { rows, next, count }, params, keyOf }: Props<Row>): VNode {
  const offset = Number(params.offset ?? 0);
  const earlier = Math.max(0, offset - Number(params.limit ?? 50));
  return (
    <div class="card flush">
      <table class="list">
        <thead>
          <tr>{columns.map((column) => header(column, params))}</tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf?.(row)}>
              {columns.map((column) => (
                <td class={column.wide && 'wide'} data-title={column.title}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      <nav class="pager" aria-label="Paging">
        <span class="dim">
          {number(offset + 1)} to {number(offset + rows.length)}
          {(count !== undefined || next === null) && ` of ${number(count ?? offset + rows.length)}`}
        </span>
        {offset > 0 && (
          <a class="button" href={linkWith({ offset: earlier ? String(earlier) : undefined })}>
            Previous
          </a>
        )}
        {next !== null && (
          <a class="button" href={linkWith({ offset: String(next) })}>
            Next
          </a>
        )}
      </nav>
    </div>
  );
}

function header<Row>({ title, sort, descends }: Column<Row>, { sort: sorted = 'time', order = 'desc' }: Params): VNode {
  if (!sort) return <th class="fixed">{title}</th>;
  const isSorted = sort === sorted;
  const ascendsNext = isSorted ? order === 'desc' : sort !== 'time' && !descends;
  return (
    <th aria-sort={isSorted ? (order === 'asc' ? 'ascending' : 'descending') : undefined}>
      <a href={linkWith({ sort, order: ascendsNext ? 'asc' : 'desc' })}>{title}</a>
    </th>
  );
}
