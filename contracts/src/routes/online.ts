import { z } from 'zod';
import { Experiment, ExperimentRequest, OutcomeReceipt, Outcomes } from '../models/experiments.ts';
import { CanaryReport } from '../models/gates.ts';
import { IndexEntry, ModelMetadata, ServerMetadata } from '../models/inference.ts';
import { ChangeNote, StageChange } from '../models/models.ts';
import {
  Invocation,
  InvocationAnswer,
  InvocationQuery,
  ModelColumns,
  Prediction,
  PredictionQuery,
  Usage,
  UsageQuery,
} from '../models/predictions.ts';
import { Name, PageQuery, pageOf, Text } from '../scalars.ts';
import { ModelParams } from './registry.ts';
import { MAINTAINERS, PUBLISHERS, READERS, route, SENDERS_AND_PUBLISHERS } from './route.ts';

const SERVICE = 'online-scoring';
const ExperimentParams = ModelParams.extend({ id: z.coerce.number().int().min(1).max(2_000_000_000) });

export const ONLINE_ROUTES = {
  invoke: route(SERVICE, 'POST /models/{name}/invocations', 'Predict for rows, with their features looked up', {
    roles: READERS,
    params: ModelParams,
    query: InvocationQuery,
    body: Invocation,
    response: InvocationAnswer,
  }),
  getColumns: route(SERVICE, 'GET /models/{name}/columns', 'The columns that an invocation reads', {
    params: ModelParams,
    query: InvocationQuery.pick({ version: true }),
    response: ModelColumns,
  }),
  listPredictions: route(SERVICE, 'GET /predictions', "A model's predictions, for events or in runs, newest first", {
    query: PredictionQuery,
    response: pageOf(Prediction),
  }),
  getUsage: route(SERVICE, 'GET /models/{name}/usage', 'Volume, errors and latency of each version', {
    params: ModelParams,
    query: UsageQuery,
    response: pageOf(Usage),
  }),

  startExperiment: route(SERVICE, 'POST /models/{name}/experiments', 'Share the traffic among versions', {
    roles: PUBLISHERS,
    params: ModelParams,
    body: ExperimentRequest,
    status: 201,
    response: Experiment,
  }),
  listExperiments: route(SERVICE, 'GET /models/{name}/experiments', 'Experiments with their reports, newest first', {
    params: ModelParams,
    query: PageQuery,
    response: pageOf(Experiment),
  }),
  getExperiment: route(SERVICE, 'GET /models/{name}/experiments/{id}', 'One experiment with its report', {
    params: ExperimentParams,
    response: Experiment,
  }),
  stopExperiment: route(SERVICE, 'POST /models/{name}/experiments/{id}/stop', 'Give all traffic back to the release', {
    roles: MAINTAINERS,
    params: ExperimentParams,
    response: Experiment,
  }),
  promoteWinner: route(
    SERVICE,
    'POST /models/{name}/experiments/{id}/promote',
    'Release the winner, through the gates',
    { roles: PUBLISHERS, params: ExperimentParams, body: ChangeNote.default({}), response: StageChange },
  ),
  reportOutcomes: route(SERVICE, 'POST /models/{name}/outcomes', 'Say what came of predictions in an experiment', {
    roles: SENDERS_AND_PUBLISHERS,
    params: ModelParams,
    body: Outcomes,
    response: OutcomeReceipt,
  }),
};

/** The name may be any text, so that the error for a wrong name can list the valid names. */
const Served = z.object({ name: Text });
const ServedVersion = Served.extend({ version: Text });
const Ready = z.object({ name: z.string(), ready: z.boolean() });
const INFER = { consumes: ['application/json', 'application/octet-stream'], produces: 'application/json' } as const;

/** The Open Inference Protocol. */
export const INFERENCE_ROUTES = {
  serverMetadata: route(SERVICE, 'GET /v2', 'Name, version and extensions', { response: ServerMetadata }),
  serverLive: route(SERVICE, 'GET /v2/health/live', 'Whether the server runs', {
    isOpen: true,
    response: z.object({ live: z.boolean() }),
  }),
  serverReady: route(SERVICE, 'GET /v2/health/ready', 'Whether it takes requests', {
    isOpen: true,
    response: z.object({ live: z.boolean(), ready: z.boolean() }),
  }),
  modelMetadata: route(SERVICE, 'GET /v2/models/{name}', "The release's inputs and outputs", {
    params: Served,
    response: ModelMetadata,
  }),
  versionMetadata: route(SERVICE, 'GET /v2/models/{name}/versions/{version}', "A version's inputs and outputs", {
    params: ServedVersion,
    response: ModelMetadata,
  }),
  modelReady: route(SERVICE, 'GET /v2/models/{name}/ready', 'Whether the release loads', {
    params: Served,
    response: Ready,
  }),
  versionReady: route(SERVICE, 'GET /v2/models/{name}/versions/{version}/ready', 'Whether a version loads', {
    params: ServedVersion,
    response: Ready,
  }),
  infer: route(SERVICE, 'POST /v2/models/{name}/infer', 'Run the release on tensors', {
    roles: READERS,
    params: Served,
    ...INFER,
  }),
  inferVersion: route(SERVICE, 'POST /v2/models/{name}/versions/{version}/infer', 'Run a version on tensors', {
    roles: READERS,
    params: ServedVersion,
    ...INFER,
  }),
  repositoryIndex: route(SERVICE, 'POST /v2/repository/index', 'Every model, with its release', {
    roles: READERS,
    body: z.object({ ready: z.boolean().default(false) }).prefault({}),
    response: z.array(IndexEntry),
  }),
  loadModel: route(SERVICE, 'POST /v2/repository/models/{name}/load', 'Load the release ahead of its first request', {
    roles: MAINTAINERS,
    params: Served,
    body: z
      .object({ parameters: z.strictObject({}, 'models come from the registry; publish a version').optional() })
      .prefault({}),
    response: z.object({}),
  }),
  unloadModel: route(SERVICE, 'POST /v2/repository/models/{name}/unload', 'Free its memory until its next request', {
    roles: MAINTAINERS,
    params: Served,
    response: z.object({}),
  }),
};

export const INTERNAL_ONLINE_ROUTES = {
  refreshModel: route(SERVICE, 'POST /internal/v1/refresh', 'Take up a change of release or experiment', {
    body: z.object({ model: Name }),
    response: z.object({}),
  }),
  replayRequests: route(SERVICE, 'POST /internal/v1/replay', "Try a version on this replica's recent requests", {
    body: z.object({ model: Name, candidate: z.int(), released: z.int() }),
    response: CanaryReport.nullable(),
  }),
  saveUsage: route(SERVICE, 'POST /internal/v1/save', 'Store the counts and assignments that are still in memory', {
    response: z.object({}),
  }),
};
