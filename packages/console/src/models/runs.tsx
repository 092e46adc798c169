import { type ModelSummary, ROUTES, type Run } from '@portent/contracts';
import { Link } from 'react-router';
import { usePaged } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { useAddress } from '../shell/address.ts';
import { NONE, number, percent } from '../text/numbers.ts';
import { roughly } from '../text/times.ts';
import { State } from '../ui/badges.tsx';
import { ActionButton, Choice } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';
import { ActiveRun } from './active-run.tsx';

export function Runs({ model }: { model: ModelSummary }) {
  const params = { name: model.model_id };
  const mode = useAddress().get('mode');
  const results = `/models/${model.model_id}/${model.features === null ? 'predictions' : 'scores'}`;
  async function runNow(): Promise<string> {
    const { status, cancelled, scored, flagged, error } = await client().call(ROUTES.runModel, { params, body: {} });
    if (status === 'failed') throw new Error(`The run failed: ${error}`);
    return status === 'succeeded'
      ? `Scored ${number(scored)}, and flagged ${number(flagged)}.`
      : `The run was ${cancelled ? 'cancelled' : status}.`;
  }
  return (
    <Panel
      title="Runs"
      actions={
        <>
          {model.features !== null && (
            <Choice label="Runs of" name="mode" options={{ '': 'Released versions', shadow: 'Shadows' }} />
          )}
          <ActionButton calls={ROUTES.runModel} action={runNow}>
            Run now
          </ActionButton>
        </>
      }
    >
      <ActiveRun name={model.model_id} />
      <PagedTable
        label="Runs"
        query={usePaged(ROUTES.listRuns, { params, query: { deployment_mode: mode } })}
        keyOf={(run) => run.run_id}
        empty="It has not run yet."
        columns={[
          {
            head: 'Due',
            cell: (run) =>
              run.scored > 0 ? (
                <Link to={`${results}?run=${run.run_id}${mode ? `&mode=${mode}` : ''}`}>
                  <Time at={run.due_at} />
                </Link>
              ) : (
                <Time at={run.due_at} />
              ),
          },
          { head: 'Status', cell: (run) => <State of={run.cancelled ? 'cancelled' : run.status} /> },
          { head: 'Version', is: 'number extra', cell: (run) => run.model_version },
          { head: 'Scored', is: 'number', cell: (run) => number(run.scored) },
          { head: 'Flagged', is: 'number', cell: (run) => number(run.flagged) },
          { head: 'Coverage', is: 'number extra', cell: (run) => percent(run.coverage) },
          { head: 'Took', is: 'number extra', cell: (run) => roughly(run.duration_ms) },
          {
            head: 'Notes',
            is: 'note',
            cell: (run) => (notesOn(run) || Object.keys(run.skipped).length > 0 ? <Notes run={run} /> : NONE),
          },
        ]}
      />
    </Panel>
  );
}

function Notes({ run }: { run: Run }) {
  return (
    <div className="muted">
      {notesOn(run)}
      {Object.entries(run.skipped).map(([reason, count]) => {
        const title = `${number(count)} skipped: ${reason.replaceAll('_', ' ')}`;
        const ids = run.skipped_ids?.[reason];
        if (!ids) return <div key={reason}>{title}</div>;
        return (
          <details key={reason}>
            <summary>{title}</summary>
            {ids.join(', ')}
            {count > ids.length && ` and ${number(count - ids.length)} more`}
          </details>
        );
      })}
    </div>
  );
}

function notesOn({ error, trigger, unchanged }: Run): string {
  return [error, trigger === 'request' && 'On request', unchanged && `${number(unchanged)} unchanged`]
    .filter(Boolean)
    .join(' · ');
}
