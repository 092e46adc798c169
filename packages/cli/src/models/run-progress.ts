import type { Client } from '@portent/client';
import { ROUTES, type RunProgress } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { withProgress } from '@portent/terminal';
import { formatCount, formatInstant } from '@portent/text';

const ASK_PAUSE_MS = 1000;

export function activeRuns(client: Client, name: string): Promise<RunProgress[]> {
  return client.call(ROUTES.listActiveRuns, { params: { name } }).then(
    ({ items }) => items,
    // Release 0.1.0 has no such route. For an unknown model, the caller's next request gives the error.
    (error) => (error instanceof PortentError && error.kind === 'not-found' ? [] : Promise.reject(error)),
  );
}

export function progressText({ due_at, deployment_mode, entities, entities_done }: RunProgress): string {
  const kind = deployment_mode === 'shadow' ? 'shadow run' : 'run';
  const done = `${entities_done.toLocaleString('en')} of ${formatCount(entities, 'entity', 'entities')}`;
  return `the ${kind} of ${formatInstant(due_at)}, at ${done}`;
}

/** Shows the progress of the model's run until `answer` comes. */
export function withRunProgress<Answer>(client: Client, name: string, answer: Promise<Answer>): Promise<Answer> {
  return withProgress((progress) => {
    let isWaiting = true;
    const timer = setInterval(async () => {
      // The request itself reports a server that has failed.
      const [run] = await activeRuns(client, name).catch(() => []);
      if (!run || !isWaiting) return;
      const doing = run.trigger === 'request' ? 'Scoring' : 'Waiting for a scheduled run';
      progress.update(`${doing}: ${formatCount(run.entities, 'entity', 'entities')}`, run.shards_done / run.shards);
    }, ASK_PAUSE_MS);
    return answer.finally(() => {
      isWaiting = false;
      clearInterval(timer);
    });
  });
}
