import { ROUTES } from '@portent/contracts';
import { useApi } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { number } from '../text/numbers.ts';
import { Choice } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';

const WAYS = {
  infer: 'Inference protocol',
  invocations: 'Invocations',
  stream: "A stream's events",
  sensor: 'Soft sensor',
};

export function Latency({ name }: { name: string }) {
  const query = useApi(ROUTES.getUsage, { params: { name }, query: { over: useAddress().get('over') } });
  return (
    <Panel
      title="Latency and volume"
      note="online, within the service"
      actions={
        <Choice label="Over" name="over" options={{ '': 'Last hour', '24h': 'Last 24 hours', '7d': 'Last 7 days' }} />
      }
    >
      <Loaded query={query}>
        {({ items }) => (
          <Table
            label="Latency and volume"
            rows={items}
            keyOf={({ version, via }) => `${version} ${via}`}
            empty="It was not asked online in this time."
            columns={[
              { head: 'Version', cell: (usage) => usage.version },
              { head: 'Through', cell: (usage) => WAYS[usage.via] },
              { head: 'Median', is: 'number', cell: (usage) => number(usage.latency_ms?.p50, 'ms') },
              { head: '95th', is: 'number', cell: (usage) => number(usage.latency_ms?.p95, 'ms') },
              { head: '99th', is: 'number', cell: (usage) => number(usage.latency_ms?.p99, 'ms') },
              { head: 'Requests', is: 'number', cell: (usage) => number(usage.requests) },
              { head: 'Rows', is: 'number', cell: (usage) => number(usage.rows) },
              { head: 'Refused', is: 'number', cell: (usage) => number(usage.refused) },
              { head: 'Errors', is: 'number', cell: (usage) => number(usage.errors) },
              { head: 'Degraded', is: 'number', cell: (usage) => number(usage.degraded) },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
