import { type Retraining, ROUTES } from '@portent/contracts';
import { Listing } from '@portent/database';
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

  router.on(ROUTES.listRetrainings, async ({ params, query }) =>
    new Listing<{ report: Retraining }>(retrainer.needs.database, 'batch_scoring.retrainings')
      .add('model_id = ?', viewModelOf(project, params.name).name)
      .page(query, ({ report }) => report),
  );
}
