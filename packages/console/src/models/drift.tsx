import { type ModelSummary, ROUTES } from '@portent/contracts';
import { useApi, useViews } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { fixed, number, percent } from '../text/numbers.ts';
import { Badge, State } from '../ui/badges.tsx';
import { Choice } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

const LIMITS = { psi: 'PSI', shift: 'Shift', outside: 'Outside' };

export function Drift({ model }: { model: ModelSummary }) {
  const { model_id: name, released_version: version } = model;
  const released = useApi(
    ROUTES.getVersion,
    { params: { name, version: version ?? 0 } },
    { enabled: version !== null },
  );
  if (version === null)
    return <Empty>Drift is measured against the training of the released version, and there is none.</Empty>;
  return (
    <Loaded query={released}>
      {({ profile }) =>
        profile ? (
          <Report model={model} />
        ) : (
          <Empty>
            Version {version} came without a training profile, so there is nothing to measure drift against. The Python
            kit writes one.
          </Empty>
        )
      }
    </Loaded>
  );
}

function Report({ model }: { model: ModelSummary }) {
  const over = useAddress().get('over');
  const query = useApi(ROUTES.getDrift, { params: { name: model.model_id }, query: { over } }, { refreshMs: false });
  const known = useViews().data?.items.find(({ name }) => name === model.features)?.features;
  const unitOf = (feature: string) => known?.find(({ name }) => name === feature)?.unit;
  return (
    <Panel
      title="Drift"
      note={query.data && <State of={query.data.verdict} />}
      actions={
        <Choice
          label="Over"
          name="over"
          options={{
            '': "The project's period",
            '6h': 'Last 6 hours',
            '24h': 'Last 24 hours',
            '7d': 'Last 7 days',
            '30d': 'Last 30 days',
          }}
        />
      }
    >
      <Loaded query={query}>
        {({ summary, from, to, features, score }) => (
          <>
            <p className="padded">
              <span>
                {summary}{' '}
                <span className="muted">
                  <Time at={from} /> to <Time at={to} />
                </span>
              </span>
            </p>
            <Table
              label="Drift of each feature"
              rows={[...features, ...(score ? [{ ...score, feature: '(the score)', exceeds: [] }] : [])]}
              keyOf={(row) => row.feature}
              empty="There are no rows to compare."
              columns={[
                {
                  head: 'Feature',
                  cell: ({ feature, exceeds }) => (
                    <>
                      {feature}{' '}
                      {exceeds.map((limit) => (
                        <Badge key={limit} tone="warn">
                          {LIMITS[limit]}
                        </Badge>
                      ))}
                    </>
                  ),
                },
                { head: 'Mean now', is: 'number', cell: (row) => number(row.mean, unitOf(row.feature)) },
                { head: 'In training', is: 'number', cell: (row) => number(row.training_mean, unitOf(row.feature)) },
                { head: 'Shift, in deviations', is: 'number', cell: (row) => fixed(row.shift) },
                { head: 'PSI', is: 'number', cell: (row) => fixed(row.psi, 3) },
                { head: 'KS', is: 'number', cell: (row) => fixed(row.ks, 3) },
                { head: 'Outside its range', is: 'number', cell: (row) => percent(row.outside) },
              ]}
            />
          </>
        )}
      </Loaded>
    </Panel>
  );
}
