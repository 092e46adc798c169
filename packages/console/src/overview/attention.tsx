import { ROUTES } from '@portent/contracts';
import { Link } from 'react-router';
import { Began, LEADING_COLUMNS, Standing } from '../alerts/alert-table.tsx';
import { UNRESOLVED } from '../alerts/vocabulary.ts';
import { useApi } from '../api/queries.ts';
import { number } from '../text/numbers.ts';
import { Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';

const [MOST_SEVERE, MOST_OVERDUE] = [10, 5];

/** The most severe alerts, and after them the overdue alerts that those would crowd out. */
export function Attention() {
  const severe = useApi(ROUTES.listAlerts, { query: { status: UNRESOLVED, order: 'severity', limit: MOST_SEVERE } });
  const overdue = useApi(ROUTES.listAlerts, {
    query: { overdue: true, order: 'severity', limit: MOST_SEVERE + MOST_OVERDUE },
  });
  const count = useApi(ROUTES.countAlerts, { query: { overdue: true } }).data?.alerts ?? 0;
  return (
    <Panel
      title="Needs attention"
      note="the most severe, and the overdue"
      actions={
        <>
          {count > 0 && <Link to="/alerts?overdue=true">{number(count)} overdue</Link>}
          <Link to="/alerts">All alerts</Link>
        </>
      }
    >
      <Loaded query={severe}>
        {({ items }) => {
          const others =
            overdue.data?.items.filter((one) => !items.some(({ alert_id }) => alert_id === one.alert_id)) ?? [];
          return (
            <Table
              label="Alerts that need attention"
              rows={[...items, ...others.slice(0, MOST_OVERDUE)]}
              keyOf={(alert) => alert.alert_id}
              empty="Nothing needs attention."
              columns={[
                ...LEADING_COLUMNS,
                {
                  head: 'Status',
                  is: 'extra',
                  cell: (alert) => (
                    <>
                      <div className="row">
                        <Standing alert={alert} />
                      </div>
                      <small>
                        <Began alert={alert} />
                      </small>
                    </>
                  ),
                },
              ]}
            />
          );
        }}
      </Loaded>
    </Panel>
  );
}
