import { z } from 'zod';
import { Deployment, ModelSummary, ModelVersion, Promotion, Rollback, StageChange } from '../models.ts';
import { TrainingProfile } from '../profiles.ts';
import { Name, PageQuery, pageOf, Text } from '../scalars.ts';
import { route } from './route.ts';

export const ModelParams = z.object({ name: Name });
export const VersionParams = ModelParams.extend({ version: z.coerce.number().int().min(1).max(2_000_000_000) });

export const REGISTRY_ROUTES = {
  listModels: route('model-registry', 'GET /models', 'Models with their released versions', {
    query: PageQuery,
    response: pageOf(ModelSummary),
  }),
  getModel: route('model-registry', 'GET /models/{name}', 'One model', { params: ModelParams, response: ModelSummary }),
  listVersions: route('model-registry', 'GET /models/{name}/versions', 'Versions, newest first', {
    params: ModelParams,
    query: PageQuery,
    response: pageOf(ModelVersion),
  }),
  publishVersion: route(
    'model-registry',
    'POST /models/{name}/versions',
    'Publish a draft. Parts: `model`; optionally `manifest`, `examples`, `profile`, each `attachment`, and files of cohorts and weights',
    { params: ModelParams, consumes: ['multipart/form-data'], status: 201, response: ModelVersion },
  ),
  getVersion: route('model-registry', 'GET /models/{name}/versions/{version}', 'One version', {
    params: VersionParams,
    response: ModelVersion,
  }),
  getVersionFile: route('model-registry', 'GET /models/{name}/versions/{version}/files/{file}', 'Download a file', {
    params: VersionParams.extend({ file: Text }),
    produces: 'application/octet-stream',
  }),
  getVersionProfile: route('model-registry', 'GET /models/{name}/versions/{version}/profile', 'Its training profile', {
    params: VersionParams,
    response: TrainingProfile,
  }),
  promote: route(
    'model-registry',
    'POST /models/{name}/versions/{version}/promote',
    'Move a version to a stage. A release must pass the canary, else 409 with its report',
    { params: VersionParams, body: Promotion, response: StageChange },
  ),
  rollBack: route('model-registry', 'POST /models/{name}/rollback', 'Return to the version released before', {
    params: ModelParams,
    body: Rollback,
    response: ModelVersion,
  }),
  listDeployments: route('model-registry', 'GET /models/{name}/deployments', 'Changes of stage, newest first', {
    params: ModelParams,
    query: PageQuery,
    response: pageOf(Deployment),
  }),
};
