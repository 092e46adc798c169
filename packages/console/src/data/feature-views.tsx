import { ROUTES } from '@portent/contracts';
import { Link } from 'react-router';
import { usePaged, useViews } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { NONE, number, percent } from '../text/numbers.ts';
import { Badge, Meter, State } from '../ui/badges.tsx';
import { ActionButton } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { PagedTable, Table } from '../ui/table.tsx';
import { Ago } from '../ui/time.tsx';

export function FeatureViews() {
  const backfills = usePaged(ROUTES.listBackfills, {}, { refreshMs: 3000 });
  async function backfill(name: string): Promise<string> {
    await client().call(ROUTES.startBackfill, { body: { names: [name] } });
    return `The backfill of ${name} has started.`;
  }
  return (
    <>
      <Panel title="Feature views and tables">
        <Loaded query={useViews()}>
          {({ items }) => (
            <Table
              label="Feature views and tables"
              rows={items}
              keyOf={(view) => view.name}
              empty="The project has no feature views."
              columns={[
                { head: 'Name', cell: ({ name }) => <Link to={`/data/quality?view=${name}`}>{name}</Link> },
                { head: 'Entity', is: 'extra', cell: (view) => view.entity },
                { head: 'Source', is: 'extra', cell: (view) => view.stream ?? 'uploaded' },
                { head: 'Window', cell: (view) => view.window ?? NONE },
                { head: 'Step', is: 'extra', cell: (view) => view.step ?? NONE },
                { head: 'Valid for', cell: (view) => view.ttl ?? 'ever' },
                { head: 'Features', is: 'number', cell: (view) => number(view.features.length) },
                {
                  head: 'Backfill',
                  when: items.some((view) => view.needs_backfill),
                  cell: ({ name, needs_backfill }) =>
                    needs_backfill && (
                      <span className="row">
                        <Badge tone="warn">Needed</Badge>
                        <ActionButton calls={ROUTES.startBackfill} action={() => backfill(name)}>
                          Start
                        </ActionButton>
                      </span>
                    ),
                },
              ]}
            />
          )}
        </Loaded>
      </Panel>
      <Panel title="Backfills">
        <PagedTable
          label="Backfills"
          query={backfills}
          keyOf={(job) => job.backfill_id}
          empty="No backfill has run."
          columns={[
            {
              head: 'Of',
              is: 'main',
              cell: (job) => (
                <>
                  {[...job.views, ...job.fields].join(', ')}
                  <small>{job.error}</small>
                </>
              ),
            },
            { head: 'Status', cell: (job) => <State of={job.status} /> },
            { head: 'Progress', cell: (job) => <Meter share={job.progress}>{percent(job.progress)}</Meter> },
            { head: 'Rows written', is: 'number extra', cell: (job) => number(job.rows_written) },
            { head: 'Started', is: 'extra', cell: (job) => <Ago at={job.started_at} /> },
          ]}
        />
      </Panel>
    </>
  );
}
