import { z } from 'zod';
import {
  Alias,
  ChangeNote,
  Deployment,
  ModelSummary,
  ModelVersion,
  Promotion,
  StageChange,
  VersionComparison,
} from '../models/models.ts';
import { TrainingProfile } from '../models/profiles.ts';
import { Name, PageQuery, pageOf, Text, VersionNumber } from '../scalars.ts';
import { MAINTAINERS, PUBLISHERS, route } from './route.ts';

export const ModelParams = z.object({ name: Name });
export const VersionParams = ModelParams.extend({ version: VersionNumber });
const AliasParams = ModelParams.extend({ alias: Alias });
const VersionOrAlias = Name.describe('A version, or an alias');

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
    {
      roles: PUBLISHERS,
      params: ModelParams,
      query: ChangeNote.pick({ actor: true }),
      consumes: ['multipart/form-data'],
      status: 201,
      response: ModelVersion,
    },
  ),
  getVersion: route('model-registry', 'GET /models/{name}/versions/{version}', 'One version', {
    params: VersionParams,
    response: ModelVersion,
  }),
  getVersionFile: route('model-registry', 'GET /models/{name}/versions/{version}/files/{file}', 'Download a file', {
    params: VersionParams.extend({ file: Text }),
    produces: 'application/octet-stream',
  }),
  getAttachment: route(
    'model-registry',
    'GET /models/{name}/versions/{version}/attachments/{file}',
    'Download an attachment',
    {
      params: VersionParams.extend({ file: Text }),
      produces: 'application/octet-stream',
    },
  ),
  compareVersions: route('model-registry', 'GET /models/{name}/compare', 'Two versions side by side', {
    params: ModelParams,
    query: z.strictObject({ from: VersionOrAlias.default('release'), to: VersionOrAlias.default('latest') }),
    response: VersionComparison,
  }),
  getVersionProfile: route('model-registry', 'GET /models/{name}/versions/{version}/profile', 'Its training profile', {
    params: VersionParams,
    response: TrainingProfile,
  }),
  promote: route(
    'model-registry',
    'POST /models/{name}/versions/{version}/promote',
    'Move a version to a stage. A release must pass the canary, else 409 with its report',
    { roles: PUBLISHERS, params: VersionParams, body: Promotion, response: StageChange },
  ),
  rollBack: route('model-registry', 'POST /models/{name}/rollback', 'Return to the version released before', {
    roles: MAINTAINERS,
    params: ModelParams,
    body: ChangeNote.extend({
      force: z.boolean().default(false).describe('Go back although its inputs have gone or changed meaning'),
      from_version: z
        .int()
        .min(1)
        .optional()
        .describe('Refuse unless this is the released version, so that a repeat does nothing'),
    }).prefault({}),
    response: ModelVersion,
  }),
  pin: route('model-registry', 'POST /models/{name}/pin', 'Hold the release in place', {
    roles: PUBLISHERS,
    params: ModelParams,
    body: ChangeNote.default({}),
    response: ModelSummary,
  }),
  unpin: route('model-registry', 'POST /models/{name}/unpin', 'Let the release change again', {
    roles: PUBLISHERS,
    params: ModelParams,
    body: ChangeNote.default({}),
    response: ModelSummary,
  }),
  getAlias: route('model-registry', 'GET /models/{name}/aliases/{alias}', 'The version that an alias names', {
    params: AliasParams,
    response: ModelVersion,
  }),
  setAlias: route('model-registry', 'PUT /models/{name}/aliases/{alias}', 'Point an alias at a version', {
    roles: PUBLISHERS,
    params: AliasParams,
    body: ChangeNote.extend({ version: z.int().min(1).max(2_000_000_000) }),
    response: ModelSummary,
  }),
  removeAlias: route('model-registry', 'DELETE /models/{name}/aliases/{alias}', 'Remove an alias', {
    roles: PUBLISHERS,
    params: AliasParams,
    query: ChangeNote,
    response: ModelSummary,
  }),
  listDeployments: route(
    'model-registry',
    'GET /models/{name}/deployments',
    'Changes of stage, pin and alias, newest first',
    {
      params: ModelParams,
      query: PageQuery,
      response: pageOf(Deployment),
    },
  ),
};
