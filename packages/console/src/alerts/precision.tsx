import { ROUTES } from '@portent/contracts';
import { Link } from 'react-router';
import { usePaged } from '../api/queries.ts';
import { withQuery } from '../shell/address.ts';
import { NONE, number, percent } from '../text/numbers.ts';
import { words } from '../text/words.ts';
import { Meter } from '../ui/badges.tsx';
import { Panel } from '../ui/layout.tsx';
import { PagedTable } from '../ui/table.tsx';
import { AlertSection } from './section.tsx';

export function PrecisionPage() {
  return (
    <AlertSection title="Precision">
      <Panel
        title="How often each was right"
        note="of the alerts that an operator resolved or marked as a false positive"
      >
        <PagedTable
          label="Precision"
          query={usePaged(ROUTES.listPrecision)}
          keyOf={({ source, name }) => `${source} ${name}`}
          empty="The project has no rules or models."
          columns={[
            {
              head: 'Name',
              is: 'main',
              cell: ({ source, name }) => (
                <Link
                  to={withQuery('/alerts', {
                    source,
                    [source === 'model' ? 'flagged_by' : 'rule']: name,
                    status: 'all',
                  })}
                >
                  {name}
                </Link>
              ),
            },
            { head: 'Kind', is: 'extra', cell: ({ source }) => words(source) },
            { head: 'Alerts', is: 'number', cell: (row) => number(row.alerts) },
            { head: 'Confirmed', is: 'number extra', cell: (row) => number(row.confirmed) },
            { head: 'False positives', is: 'number extra', cell: (row) => number(row.false_positives) },
            {
              head: 'Precision',
              cell: ({ precision }) =>
                precision === null ? NONE : <Meter share={precision}>{percent(precision)}</Meter>,
            },
          ]}
        />
      </Panel>
    </AlertSection>
  );
}
