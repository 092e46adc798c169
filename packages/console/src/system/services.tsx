import { ROUTES } from '@portent/contracts';
import { Link } from 'react-router';
import { useApi, useMay, usePaged, useStatus } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { NONE, number } from '../text/numbers.ts';
import { Badge, State } from '../ui/badges.tsx';
import { Code, Facts, Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { PagedTable, Table } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

export function Services() {
  const status = useStatus();
  const mayRead = useMay(ROUTES.getRevision);
  const revision = useAddress().get('revision');
  return (
    <>
      <Panel title="Services">
        <Loaded query={status}>
          {({ project, project_revision, bus, drained, services }) => (
            <>
              <Facts
                inline
                of={{
                  Project: project,
                  Revision: project_revision,
                  Bus: bus === 'kafka' ? 'Kafka' : 'Embedded log',
                  Input: drained ? 'All processed' : 'Being processed',
                }}
              />
              <Table
                label="Services"
                rows={services}
                keyOf={(service) => service.name}
                empty=""
                columns={[
                  {
                    head: 'Service',
                    is: 'main',
                    cell: ({ name, error }) => (
                      <>
                        {name}
                        <small>{error}</small>
                      </>
                    ),
                  },
                  { head: 'Health', cell: (service) => <State of={service.health} /> },
                  { head: 'Replicas', is: 'number extra', cell: (service) => service.replicas },
                  { head: 'Lag', is: 'number', cell: (service) => number(service.lag, 'messages') },
                  {
                    head: 'Revision',
                    is: 'number extra',
                    cell: ({ project_revision: own }) =>
                      own !== null && own < project_revision ? <Badge tone="warn">{own}, behind</Badge> : (own ?? NONE),
                  },
                ]}
              />
            </>
          )}
        </Loaded>
      </Panel>
      <Panel title="Project revisions">
        <PagedTable
          label="Project revisions"
          query={usePaged(ROUTES.listRevisions)}
          keyOf={(one) => one.revision}
          empty="There are none."
          columns={[
            {
              head: 'Revision',
              cell: ({ revision }) =>
                mayRead ? <Link to={`?revision=${revision}`}>Revision {revision}</Link> : `Revision ${revision}`,
            },
            { head: 'Applied', cell: (one) => <Time at={one.applied_at} /> },
            {
              head: 'How',
              is: 'extra',
              cell: (one) => (
                <>
                  {one.origin === 'start' ? 'At a start' : 'Through the API'}{' '}
                  {one.forced && <Badge tone="warn">Forced</Badge>}
                </>
              ),
            },
            { head: 'Reason', is: 'note', cell: (one) => one.reason ?? NONE },
          ]}
        />
      </Panel>
      {revision && <RevisionText revision={revision} />}
    </>
  );
}

function RevisionText({ revision }: { revision: string }) {
  const query = useApi(ROUTES.getRevision, { params: { revision } }, { refreshMs: false });
  return (
    <Panel title={`The project file of revision ${revision}`}>
      <Loaded query={query}>
        {({ text }) => (
          <div className="padded">
            <Code>{text}</Code>
          </div>
        )}
      </Loaded>
    </Panel>
  );
}
