import { ROUTES } from '@portent/contracts';
import { type Database, decodeCursor, pageFrom } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Project } from '@portent/project';
import { listRevisions, type Peers, type Router } from '@portent/runtime';
import { applyProject } from './apply.ts';
import { lineageOf, lineageThrough } from './lineage.ts';
import { readReleased } from './released.ts';

export function serveProject(router: Router, project: Project, database: Database, peers: Peers): void {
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
