import { type Retraining, ROUTES } from '@portent/contracts';
import { Conditions, decodeCursor, pageFrom } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type Project, viewModelOf } from '@portent/project';
import type { Router } from '@portent/runtime';
import type { Retrainer } from './retrainer.ts';

export function serveRetrainings(router: Router, project: Project, retrainer: Retrainer): void {
  router.on(ROUTES.retrainModel, async ({ params }) => {
    const model = viewModelOf(project, params.name);
    if (model.retrain) return retrainer.request(model, model.retrain);
    throw new PortentError(
      'conflict',
      `The project does not say how to retrain ${model.name}. Give it a "retrain" section.`,
    );
  });

  router.on(ROUTES.listRetrainings, async ({ params, query: { cursor, limit } }) => {
    const { name } = viewModelOf(project, params.name);
    const where = new Conditions().add('model_id = ?', name).add('number < ?', decodeCursor(cursor, 'number')[0]);
    const rows = await retrainer.needs.database.query<{ number: number; report: Retraining }>(
      `SELECT number, report FROM batch_scoring.retrainings WHERE ${where.sql} ORDER BY number DESC LIMIT ${limit + 1}`,
      where.parameters,
    );
    return pageFrom(
      rows,
      limit,
      ({ number }) => [number],
      ({ report }) => report,
    );
  });
}
