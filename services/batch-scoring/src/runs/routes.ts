import { ROUTES } from '@portent/contracts';
import { type Database, Listing } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type Project, runModelOf } from '@portent/project';
import type { Router } from '@portent/runtime';
import { cancelRun, progressOf } from './active-runs.ts';
import type { RunRow } from './run-kind.ts';
import { findRun } from './stored-runs.ts';

export const OF_MODE = { production: 'shadow IS NULL', shadow: 'shadow IS NOT NULL' };

export function serveRuns(router: Router, project: Project, database: Database): void {
  router.on(ROUTES.listRuns, async ({ params, query }) =>
    new Listing<RunRow>(database, 'batch_scoring.runs')
      .add('model_id = ?', runModelOf(project, params.name).name)
      .add(OF_MODE[query.deployment_mode])
      .page(query, ({ report }) => report),
  );

  router.on(ROUTES.listActiveRuns, async ({ params }) => ({
    items: await progressOf(database, runModelOf(project, params.name).name),
    next: null,
  }));

  router.on(ROUTES.cancelRun, ({ params: { name, run_id } }) =>
    database.transaction(async (sql) => {
      if (await cancelRun(sql, runModelOf(project, name).name, run_id)) return (await progressOf(sql, name))[0];
      if ((await findRun(sql, run_id))?.model_id === name)
        throw new PortentError('conflict', `Run ${run_id} of ${name} has already ended, so it cannot be cancelled.`);
      throw new PortentError(
        'not-found',
        `${name} has no run ${run_id}. "portent models runs ${name}" shows those it has.`,
      );
    }),
  );
}
