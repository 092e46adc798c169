import type { ReactNode } from 'react';
import { Empty, Loaded, type Query } from './states.tsx';

export interface Column<Row> {
  head: string;
  /** Shown in place of `head`. Null leaves the heading to screen readers. */
  control?: ReactNode;
  cell(row: Row): ReactNode;
  /** `number` is aligned right, `main` takes the spare width, and `extra` is left out on a phone. */
  is?: string;
  when?: boolean;
}

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  keyOf(row: Row, index: number): string | number;
  empty: ReactNode;
}

export function Table<Row>({ label, rows, columns, keyOf, empty }: TableProps<Row> & { rows: Row[] }) {
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  const shown = columns.filter(({ when }) => when !== false);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a table that is too wide must scroll by keyboard
    <div className="scroll" tabIndex={0}>
      <table aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ head, control, is }) => (
              <th key={head} scope="col" className={is}>
                {control === null ? <span className="hidden">{head}</span> : (control ?? head)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={keyOf(row, index)}>
              {shown.map(({ head, cell, is }) => (
                <td key={head} className={is}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export interface PagedQuery<Row> extends Query<Row[]> {
  hasNextPage: boolean;
  isFetchingNextPage: boolean;
  fetchNextPage(): unknown;
}

export function More({ query }: { query: PagedQuery<unknown> }) {
  if (!query.hasNextPage) return null;
  return (
    <div className="more">
      <button type="button" onClick={() => query.isFetchingNextPage || query.fetchNextPage()}>
        {query.isFetchingNextPage ? 'Loading…' : 'Show more'}
      </button>
    </div>
  );
}

export function PagedTable<Row>({ query, ...table }: TableProps<Row> & { query: PagedQuery<Row> }) {
  return (
    <>
      <Loaded query={query}>{(rows) => <Table rows={rows} {...table} />}</Loaded>
      <More query={query} />
    </>
  );
}
