import { z } from 'zod';
import { ProjectInfo } from '../project/project-info.ts';
import { ApplyRequest, ApplyResult, Lineage, ProjectRevision } from '../project/revisions.ts';
import { PageQuery, pageOf, Text } from '../scalars.ts';
import { ADMINS, route } from './route.ts';

/** The registry serves these, because it knows what the released models read. */
export const PROJECT_ROUTES = {
  getProject: route('model-registry', 'GET /project', 'The entities, streams and rules of the project in force', {
    response: ProjectInfo,
  }),
  applyProject: route('model-registry', 'POST /project/revisions', 'Put a changed project in force in every service', {
    body: ApplyRequest,
    response: ApplyResult,
  }),
  listRevisions: route('model-registry', 'GET /project/revisions', 'Revisions of the project, newest first', {
    query: PageQuery,
    response: pageOf(ProjectRevision),
  }),
  getRevision: route('model-registry', 'GET /project/revisions/{revision}', 'One revision, with its text', {
    roles: ADMINS,
    params: z.object({ revision: z.coerce.number().int().min(1).max(2_000_000_000) }),
    response: ProjectRevision.extend({ text: z.string() }),
  }),
  getLineage: route('model-registry', 'GET /lineage', 'What feeds what, from field to feature to model to rule', {
    query: z.strictObject({ node: Text.optional().describe('Only what this node comes from and leads to') }),
    response: Lineage,
  }),
};
