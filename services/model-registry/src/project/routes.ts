import { ROUTES } from '@portent/contracts';
import { decodeCursor, pageFrom } from '@portent/database';
import { PortentError } from '@portent/errors';
import { listRevisions, type Runtime } from '@portent/runtime';
import { applyProject } from './apply.ts';
import { describeProject } from './describe.ts';
import { lineageOf, lineageThrough } from './lineage.ts';
import { readReleased } from './released.ts';

export function serveProject({ router, project, revision, database, peers }: Runtime): void {
  router.on(ROUTES.getProject, async () => describeProject(project, revision));

  router.on(ROUTES.applyProject, ({ body }) => applyProject(database, peers, body));

  router.on(ROUTES.listRevisions, async ({ query: { cursor, limit } }) =>
    pageFrom(
      await listRevisions(database, decodeCursor(cursor, 'number')[0], limit + 1),
      limit,
      ({ revision }) => [revision],
      ({ text: _text, ...revision }) => revision,
    ),
  );

  router.on(ROUTES.getRevision, async ({ params: { revision } }) => {
    const [found] = await listRevisions(database, revision + 1, 1);
    if (found?.revision === revision) return found;
    throw new PortentError('not-found', `The project has no revision ${revision}. The newest is ${found?.revision}.`);
  });

  router.on(ROUTES.getLineage, async ({ query: { node } }) => {
    const lineage = lineageOf(project, await readReleased(database));
    return node === undefined ? lineage : lineageThrough(lineage, node);
  });
}
