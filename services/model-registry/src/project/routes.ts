import { ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { type Runtime, storedRevisions } from '@portent/runtime';
import { applyProject } from './apply.ts';
import { describeProject } from './describe.ts';
import { lineageOf, lineageThrough } from './lineage.ts';
import { readReleased } from './released.ts';

export function serveProject({ router, project, revision, database, peers }: Runtime): void {
  router.on(ROUTES.getProject, async () => describeProject(project, revision));

  router.on(ROUTES.applyProject, async ({ body, noteChanges }) => {
    const result = await applyProject(database, peers, body);
    // The values stay out, because a secret may be written into a project.
    if (result.applied)
      noteChanges([`Revision ${result.revision}`, ...result.changes.map(({ path, change }) => `${path}: ${change}`)]);
    return result;
  });

  router.on(ROUTES.listRevisions, ({ query }) =>
    storedRevisions(database).page(query, ({ text: _text, ...row }) => ({
      ...row,
      applied_at: row.applied_at.toISOString(),
    })),
  );

  router.on(ROUTES.getRevision, async ({ params: { revision } }) => {
    const found = await storedRevisions(database).add('revision <= ?::bigint', revision).first();
    if (found?.revision === revision) return { ...found, applied_at: found.applied_at.toISOString() };
    throw new PortentError('not-found', `The project has no revision ${revision}. The newest is ${found?.revision}.`);
  });

  router.on(ROUTES.getLineage, async ({ query: { node } }) => {
    const lineage = lineageOf(project, await readReleased(database));
    return node === undefined ? lineage : lineageThrough(lineage, node);
  });
}
