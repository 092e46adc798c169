import { Info, TriangleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { forThePage } from '../text/errors.ts';

export function Notice({ tone, children }: { tone: 'warn' | 'bad' | 'info'; children: ReactNode }) {
  return (
    <div className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
      {tone === 'info' ? <Info /> : <TriangleAlert />}
      <div>{children}</div>
    </div>
  );
}

export function Empty({ children }: { children: ReactNode }) {
  return <div className="empty">{children}</div>;
}

export function NotFound() {
  return (
    <Empty>
      Nothing is at this address. <Link to="/">Go to the overview.</Link>
    </Empty>
  );
}

export interface Query<Data> {
  data: Data | undefined;
  error: Error | null;
  isPlaceholderData: boolean;
  refetch(): unknown;
}

/** Renders a query's data. When a refresh fails, the previous data stays, marked as old. */
export function Loaded<Data>({ query, children }: { query: Query<Data>; children(data: Data): ReactNode }) {
  const { data, error } = query;
  return (
    <>
      {error && (
        <Notice tone={data === undefined ? 'bad' : 'warn'}>
          {data !== undefined && 'This may be out of date. '}
          {forThePage(error.message)}{' '}
          <button type="button" className="link" onClick={() => query.refetch()}>
            Try again
          </button>
        </Notice>
      )}
      {data === undefined && !error && <div className="loading" role="status" aria-busy="true" aria-label="Loading" />}
      {query.isPlaceholderData && <div className="updating" role="status" aria-busy="true" aria-label="Loading" />}
      {data !== undefined && children(data)}
    </>
  );
}
