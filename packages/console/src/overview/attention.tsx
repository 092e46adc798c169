import { type Alert, type AlertCounts, ROUTES } from '@portent/contracts';
import { useQuery } from '@tanstack/react-query';
import { Link } from 'react-router';
import { BEGAN, leadingColumns } from '../alerts/alert-table.tsx';
import { SEVERITIES, UNRESOLVED } from '../alerts/vocabulary.ts';
import { client } from '../api/session.ts';
import { State } from '../ui/badges.tsx';
import { Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';

const SHOWN = 10;

/** The most severe alerts. The API lists by age, so each severity is asked for in turn until there are enough. */
export function Attention({ counts }: { counts: AlertCounts }) {
  const severities = SEVERITIES.filter((severity) => counts.severities[severity] > 0);
  const query = useQuery({
    queryKey: [ROUTES.listAlerts.service, 'most severe', severities],
    async queryFn({ signal }) {
      const alerts: Alert[] = [];
      for (const severity of severities) {
        if (alerts.length === SHOWN) break;
        const query = { status: UNRESOLVED, severity, limit: SHOWN - alerts.length };
        alerts.push(...(await client().call(ROUTES.listAlerts, { query, signal })).items);
      }
      return alerts;
    },
    placeholderData: (last) => last,
  });
  return (
    <Panel title="Needs attention" note="most severe first" actions={<Link to="/alerts">All alerts</Link>}>
      <Loaded query={query}>
        {(alerts) => (
          <Table
            label="The most severe alerts"
            rows={alerts}
            keyOf={(alert) => alert.alert_id}
            empty="Nothing needs attention."
            columns={[
              ...leadingColumns({ isDescribed: false }),
              { head: 'Status', is: 'extra', cell: (alert) => <State of={alert.status} /> },
              BEGAN,
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
