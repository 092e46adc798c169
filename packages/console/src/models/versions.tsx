import { type Deployment, type ModelSummary, ROUTES } from '@portent/contracts';
import { Link } from 'react-router';
import { useApi, usePaged } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { NONE, number, scalar } from '../text/numbers.ts';
import { Badge, State } from '../ui/badges.tsx';
import { Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { PagedTable, Table } from '../ui/table.tsx';
import { Ago, Time } from '../ui/time.tsx';
import { PinButton, RollBackButton, VersionActions } from './release.tsx';

export function Versions({ model }: { model: ModelSummary }) {
  const params = { name: model.model_id };
  const compared = useAddress().get('compare');
  const released = model.released_version;
  return (
    <>
      <Panel
        title="Versions"
        actions={
          released !== null && (
            <>
              <PinButton model={model} />
              <RollBackButton model={model} />
            </>
          )
        }
      >
        <PagedTable
          label="Versions"
          query={usePaged(ROUTES.listVersions, { params })}
          keyOf={(one) => one.version}
          empty={
            <>
              It has no version yet. Upload one here, or with <code>portent models push {model.model_id} FILE</code>.
            </>
          }
          columns={[
            { head: 'Version', cell: (one) => <b>{one.version}</b> },
            { head: 'Stage', cell: (one) => <State of={one.stage} /> },
            {
              head: 'About',
              is: 'main extra',
              cell: ({ manifest, files }) => (
                <>
                  {manifest?.description ?? files[0].name}
                  <small>
                    {Object.entries(manifest?.metrics ?? {})
                      .map(([metric, value]) => `${metric} ${number(value)}`)
                      .join(' · ')}
                  </small>
                </>
              ),
            },
            {
              head: 'Published',
              is: 'extra',
              cell: (one) => (
                <>
                  <Ago at={one.created_at} />
                  <small>{one.published_by}</small>
                </>
              ),
            },
            {
              head: 'Actions',
              control: null,
              is: 'number',
              cell: (one) =>
                one.stage !== 'release' && (
                  <span className="row wraps">
                    {released !== null && <Link to={`?compare=${one.version}`}>Compare</Link>}
                    <VersionActions model={model} version={one} />
                  </span>
                ),
            },
          ]}
        />
      </Panel>
      {compared && <Comparison name={model.model_id} to={compared} />}
      <Panel title="Release history">
        <PagedTable
          label="Release history"
          query={usePaged(ROUTES.listDeployments, { params })}
          keyOf={(_, index) => index}
          empty="No version has changed its stage."
          columns={[
            { head: 'When', cell: (entry) => <Time at={entry.at} /> },
            {
              head: 'What',
              is: 'main',
              cell: (entry) => (
                <>
                  {describe(entry)} {entry.forced && <Badge tone="warn">Forced</Badge>}{' '}
                  {entry.canary ? <State of={entry.canary.verdict} /> : isRelease(entry) && <Badge>Not checked</Badge>}
                  <small>{entry.canary?.summary}</small>
                  <small>{entry.reason}</small>
                </>
              ),
            },
            { head: 'By', is: 'extra', cell: (entry) => entry.actor ?? NONE },
          ]}
        />
      </Panel>
    </>
  );
}

const isRelease = ({ action, stage }: Deployment) => action === 'promote' && stage === 'release';

function describe({ action, version, stage, alias }: Deployment): string {
  return {
    promote: stage === 'release' ? `Released version ${version}` : `Moved version ${version} to ${stage}`,
    rollback: `Rolled back to version ${version}`,
    pin: `Pinned version ${version}`,
    unpin: `Unpinned version ${version}`,
    alias: `Named version ${version} "${alias}"`,
    unalias: `Took the name "${alias}" from version ${version}`,
  }[action];
}

function Comparison({ name, to }: { name: string; to: string }) {
  return (
    <Panel title={`How version ${to} differs from the release`} actions={<Link to="?">Close</Link>}>
      <Loaded query={useApi(ROUTES.compareVersions, { params: { name }, query: { to } })}>
        {({ from, items }) => (
          <Table
            label="Differences"
            rows={items.filter(({ changed }) => changed)}
            keyOf={(item) => `${item.section} ${item.name}`}
            empty="They are the same."
            columns={[
              {
                head: 'What',
                is: 'wrap',
                cell: (item) => (
                  <>
                    <span className="muted">{item.section}</span> {item.name}
                  </>
                ),
              },
              { head: `Released, version ${from}`, is: 'wrap', cell: (item) => scalar(item.from) },
              { head: `Version ${to}`, is: 'wrap', cell: (item) => scalar(item.to) },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
