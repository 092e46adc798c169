import { ROUTES } from '@portent/contracts';
import { useEffect } from 'react';
import { cache, useApi } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { number } from '../text/numbers.ts';
import { Meter } from '../ui/badges.tsx';
import { ActionButton } from '../ui/forms.tsx';
import { Notice } from '../ui/states.tsx';
import { Time } from '../ui/time.tsx';

const REFRESH_MS = 1000;

/** The progress of the run that is under way, if any. */
export function ActiveRun({ name }: { name: string }) {
  const run = useApi(ROUTES.listActiveRuns, { params: { name } }, { refreshMs: REFRESH_MS }).data?.items[0];
  const runId = run?.run_id;
  // A run that ends joins the list of runs.
  useEffect(() => {
    if (runId) return () => void cache.invalidateQueries({ queryKey: [ROUTES.listRuns.service, ROUTES.listRuns.path] });
  }, [runId]);
  if (!run) return null;

  const params = { name, run_id: run.run_id };
  const cancel = () =>
    client()
      .call(ROUTES.cancelRun, { params })
      .then(() => 'Cancelled the run. Nothing of it is published.');
  return (
    <Notice tone="info">
      <div className="row">
        <span>
          The {run.deployment_mode === 'shadow' && 'shadow '}run of <Time at={run.due_at} /> is{' '}
          {run.cancelled ? 'being cancelled' : 'under way'}.
        </span>
        <Meter share={run.shards_done / run.shards}>
          {number(run.entities_done)} of {number(run.entities)} entities
        </Meter>
        {!run.cancelled && (
          <ActionButton calls={ROUTES.cancelRun} action={cancel}>
            Cancel run
          </ActionButton>
        )}
      </div>
    </Notice>
  );
}
