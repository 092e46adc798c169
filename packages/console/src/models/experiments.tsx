import { type Experiment, ROUTES } from '@portent/contracts';
import { usePaged } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { actor } from '../shell/preferences.ts';
import { NONE, number, percent, precise, spreadOf, sum } from '../text/numbers.ts';
import { words } from '../text/words.ts';
import { Badge, Meter, State } from '../ui/badges.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Panel } from '../ui/layout.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { More, Table } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

export function Experiments({ name }: { name: string }) {
  const query = usePaged(ROUTES.listExperiments, { params: { name }, query: { limit: 5 } });
  return (
    <>
      <Loaded query={query}>
        {(all) =>
          all.length === 0 ? (
            <Empty>
              It has had no experiments. Start one with{' '}
              <code>portent experiments start {name} release=90 latest=10</code>
            </Empty>
          ) : (
            all.map((one) => <Report key={one.experiment_id} experiment={one} />)
          )
        }
      </Loaded>
      <More query={query} />
    </>
  );
}

function Report({ experiment }: { experiment: Experiment }) {
  const {
    experiment_id: id,
    model_id: name,
    kind,
    metric,
    confidence,
    verdict,
    winner,
    arms,
    summary,
    stopped_at,
  } = experiment;
  const params = { name, id };
  const predictions = sum(arms.map((arm) => arm.predictions));
  const spread = spreadOf(arms.map(({ mean }) => mean));
  const rangeText = (range: number[] | null) =>
    range?.map((end) => precise(end, spreadOf(range) || spread)).join(' to ') ?? NONE;
  async function stop(): Promise<string> {
    await client().call(ROUTES.stopExperiment, { params });
    return 'All traffic goes to the release again.';
  }
  async function promote(): Promise<string> {
    const { version } = await client().call(ROUTES.promoteWinner, { params, body: { actor: actor() } });
    return `Released version ${version}.`;
  }
  return (
    <Panel
      title={`${words(kind)} ${id}`}
      note={
        <>
          <State of={verdict} /> <State of={stopped_at ? 'stopped' : 'running'} /> from{' '}
          <Time at={experiment.started_at} />
        </>
      }
      actions={
        !stopped_at && (
          <>
            <DialogButton
              calls={ROUTES.stopExperiment}
              label="Stop"
              title="Stop the experiment for good?"
              confirm="Stop"
              action={stop}
            />
            {winner !== null && (
              <DialogButton
                calls={ROUTES.promoteWinner}
                label="Release the winner"
                className="primary"
                title={`Release version ${winner}, and stop the experiment?`}
                confirm="Release"
                action={promote}
              />
            )}
          </>
        )
      }
    >
      <p className="padded">{summary}</p>
      <Table
        label={`Arms of experiment ${id}`}
        rows={arms}
        keyOf={(arm) => arm.version}
        empty=""
        columns={[
          {
            head: 'Version',
            cell: ({ version }) => (
              <>
                {version} {version === winner && <Badge tone="good">Winner</Badge>}
              </>
            ),
          },
          {
            head: 'New traffic',
            when: !stopped_at,
            cell: ({ share }) => <Meter share={share}>{percent(share)}</Meter>,
          },
          {
            head: 'Predictions',
            is: 'number',
            cell: (arm) =>
              `${number(arm.predictions)}${predictions > 0 ? ` (${percent(arm.predictions / predictions)})` : ''}`,
          },
          { head: 'Outcomes', is: 'number extra', cell: (arm) => number(arm.outcomes) },
          {
            head: 'Entities with an outcome',
            is: 'number extra',
            when: kind === 'split',
            cell: (arm) => number(arm.samples),
          },
          {
            head: metric === 'error' ? 'Mean absolute error' : `Mean ${metric}`,
            is: 'number',
            cell: (arm) => precise(arm.mean, spread),
          },
          {
            head: `${Number((100 * confidence).toFixed(2))}% interval`,
            is: 'number',
            cell: (arm) => rangeText(arm.interval),
          },
          {
            head: 'Behind the leader by',
            is: 'number',
            when: arms.some((arm) => arm.behind_leader),
            cell: (arm) => rangeText(arm.behind_leader),
          },
        ]}
      />
    </Panel>
  );
}
