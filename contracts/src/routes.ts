import { z } from 'zod';
import { Alert, type AlertAction, AlertActionBody, AlertQuery } from './alerts.ts';
import { AttributeChange, Cohort, Entity, EntityReceipt, QuarantinedEntity } from './entities.ts';
import { FeatureRow, FeatureRowQuery, LookupRequest, LookupResult } from './features.ts';
import { CanaryReport, Deployment, ModelSummary, ModelVersion, Promotion, Rollback, StageChange } from './models.ts';
import { Receipt, StreamInfo, UploadQuery } from './readings.ts';
import { EntityId, MAX_PAGE_SIZE, Name, PageQuery, pageOf, Text } from './scalars.ts';
import { AnomalyTrend, Run, RunRequest, Score, ScoreQuery } from './scores.ts';
import { type ServiceName, Status } from './status.ts';

/** One HTTP route. Services implement, the gateway forwards and documents, and clients call these same entries. */
export interface Route {
  service: ServiceName;
  method: 'GET' | 'POST' | 'PUT';
  /** With `{name}` for each of `params`. */
  path: string;
  summary: string;
  params?: z.ZodObject;
  query?: z.ZodObject;
  /** A JSON body. */
  body?: z.ZodType;
  /** Media types of a body that the service reads itself. */
  consumes?: readonly string[];
  status?: number;
  response?: z.ZodType;
  /** The media type of an answer that is not JSON. */
  produces?: string;
}

const TABLES = ['application/json', 'application/x-ndjson', 'text/csv'];
const EntityParams = z.object({ entity: Text });
const ModelParams = z.object({ name: Name });
const VersionParams = ModelParams.extend({ version: z.coerce.number().int().min(1).max(2_000_000_000) });
const AlertParams = z.object({ id: Text });

function route<const Details extends Omit<Route, 'service' | 'method' | 'path' | 'summary'>>(
  service: ServiceName,
  line: `${Route['method']} /${string}`,
  summary: string,
  details: Details,
) {
  const [method, path] = line.split(' ');
  const prefix = path.startsWith('/internal/') ? '' : '/api/v1';
  return { service, method: method as Route['method'], path: prefix + path, summary, ...details };
}

function alertAction(action: AlertAction, summary: string) {
  return route('alerting', `POST /alerts/{id}/${action}`, summary, {
    params: AlertParams,
    body: AlertActionBody,
    response: Alert,
  });
}

export const ROUTES = {
  status: route('gateway', 'GET /status', 'Counts of readings, and the health and lag of each service', {
    response: Status,
  }),

  listStreams: route('ingest', 'GET /streams', 'The streams and the columns that they read', {
    query: PageQuery,
    response: pageOf(StreamInfo),
  }),
  sendReadings: route('ingest', 'POST /streams/{stream}/readings', 'Send readings, up to 32 MB, gzipped or not', {
    params: z.object({ stream: Text }),
    query: UploadQuery,
    consumes: TABLES,
    status: 202,
    response: Receipt,
  }),
  listEntities: route('ingest', 'GET /entities/{entity}', 'List entities by id', {
    params: EntityParams,
    query: PageQuery,
    response: pageOf(Entity),
  }),
  uploadEntities: route('ingest', 'POST /entities/{entity}', 'Register entities or set their attributes, in bulk', {
    params: EntityParams,
    consumes: TABLES,
    response: EntityReceipt,
  }),
  putEntities: route('ingest', 'PUT /entities/{entity}', 'The same as POST', {
    params: EntityParams,
    consumes: TABLES,
    response: EntityReceipt,
  }),
  getEntity: route('ingest', 'GET /entities/{entity}/{id}', 'One entity', {
    params: EntityParams.extend({ id: EntityId }),
    response: Entity,
  }),
  putEntity: route('ingest', 'PUT /entities/{entity}/{id}', 'Register an entity or set its attributes', {
    params: EntityParams.extend({ id: EntityId }),
    body: AttributeChange,
    response: Entity,
  }),
  listCohorts: route('ingest', 'GET /cohorts/{entity}', 'The cohorts that have attributes', {
    params: EntityParams,
    query: PageQuery,
    response: pageOf(Cohort),
  }),
  putCohort: route('ingest', 'PUT /cohorts/{entity}/{cohort}', 'Set attributes for a whole cohort', {
    params: EntityParams.extend({ cohort: EntityId }),
    body: AttributeChange,
    response: Cohort,
  }),
  listQuarantine: route('ingest', 'GET /quarantine', 'Unknown entities whose readings are held', {
    query: PageQuery,
    response: pageOf(QuarantinedEntity),
  }),
  replayQuarantine: route('ingest', 'POST /quarantine/replay', 'Release held readings of entities now known', {
    response: z.object({ replayed: z.int() }),
  }),

  listFeatureRows: route('feature', 'GET /features/{view}/rows', 'The newest revision of each row, oldest first', {
    params: z.object({ view: Text }),
    query: FeatureRowQuery,
    response: pageOf(FeatureRow),
  }),
  lookUpFeatures: route('feature', 'POST /features/lookup', 'The row that each entity had at a time', {
    body: LookupRequest,
    response: pageOf(LookupResult),
  }),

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
    'Publish a draft. Parts: `model`, an optional `manifest`, and any weight files',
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

  runModel: route('batch-scoring', 'POST /models/{name}/runs', 'Score now; answers when the run has ended', {
    params: ModelParams,
    body: RunRequest,
    status: 201,
    response: Run,
  }),
  listRuns: route('batch-scoring', 'GET /models/{name}/runs', 'Runs, newest first', {
    params: ModelParams,
    query: PageQuery,
    response: pageOf(Run),
  }),
  listScores: route('batch-scoring', 'GET /scores', 'Scores, newest run first', {
    query: ScoreQuery,
    response: pageOf(Score),
  }),

  listAlerts: route('alerting', 'GET /alerts', 'Alerts, newest first', { query: AlertQuery, response: pageOf(Alert) }),
  streamAlerts: route('alerting', 'GET /alerts/stream', 'Each change of an alert; resumes from `Last-Event-ID`', {
    produces: 'text/event-stream',
  }),
  getAlert: route('alerting', 'GET /alerts/{id}', 'One alert', { params: AlertParams, response: Alert }),
  acknowledge: alertAction('acknowledge', 'Say that somebody has seen it; this stops escalation'),
  start: alertAction('start', 'Say that work on it has begun'),
  resolve: alertAction('resolve', 'Close it as dealt with'),
  'false-positive': alertAction('false-positive', 'Close it as no fault'),
} satisfies Record<string, Route>;

/** Calls between services. The gateway neither forwards nor documents them. */
export const INTERNAL_ROUTES = {
  anomalyTrends: route('batch-scoring', 'POST /internal/v1/trends', 'The latest score and trend of entities', {
    body: z.object({ entity: Name, entity_ids: z.array(EntityId).max(MAX_PAGE_SIZE) }),
    response: z.array(AnomalyTrend),
  }),
  runCanary: route('batch-scoring', 'POST /internal/v1/canary', 'Compare two versions on recent rows', {
    body: z.object({ model: Name, candidate: z.int(), released: z.int() }),
    response: CanaryReport,
  }),
} satisfies Record<string, Route>;
