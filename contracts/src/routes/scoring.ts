import { z } from 'zod';
import { Acceptance, EntityBaseline, Relearning, RelearnRequest } from '../models/baselines.ts';
import {
  AccuracyQuery,
  AccuracyReport,
  DriftQuery,
  DriftReport,
  Retraining,
  ThresholdReport,
} from '../models/drift.ts';
import { CanaryReport, CanaryRequest, GateQuery, GateReport, ShadowReport, ShadowRequest } from '../models/gates.ts';
import { LifeErrorsQuery, LifeErrorsReport } from '../models/life-errors.ts';
import { ModelState } from '../models/model-states.ts';
import { ChangesQuery, Prediction, PredictionChanges, PredictionQuery, StandingQuery } from '../models/predictions.ts';
import {
  AnomalyTrend,
  Run,
  RunProgress,
  RunQuery,
  RunRequest,
  RunSummary,
  Score,
  ScoreQuery,
} from '../models/scores.ts';
import { EntityId, MAX_PAGE_SIZE, Name, PageQuery, pageOf } from '../scalars.ts';
import { ModelParams, VersionParams } from './registry.ts';
import { MAINTAINERS, PUBLISHERS, route } from './route.ts';

const EntityParams = z.object({ entity: Name, id: EntityId });

export const SCORING_ROUTES = {
  runModel: route('batch-scoring', 'POST /models/{name}/runs', 'Score now; answers when the run has ended', {
    roles: MAINTAINERS,
    params: ModelParams,
    body: RunRequest,
    status: 201,
    response: Run,
  }),
  listRuns: route('batch-scoring', 'GET /models/{name}/runs', 'Runs, newest first', {
    params: ModelParams,
    query: RunQuery,
    response: pageOf(Run),
  }),
  listActiveRuns: route(
    'batch-scoring',
    'GET /models/{name}/runs/active',
    'The run that is under way, if any, with its progress',
    {
      params: ModelParams,
      response: pageOf(RunProgress),
    },
  ),
  cancelRun: route(
    'batch-scoring',
    'POST /models/{name}/runs/{run_id}/cancel',
    'Cancel a run that is under way; nothing of it is published',
    {
      roles: MAINTAINERS,
      params: ModelParams.extend({ run_id: z.uuid() }),
      status: 202,
      response: RunProgress,
    },
  ),
  listScores: route('batch-scoring', 'GET /scores', 'Scores, newest run first', {
    query: ScoreQuery,
    response: pageOf(Score),
  }),
  listHighestScores: route(
    'batch-scoring',
    'GET /scores/highest',
    'The riskiest entities, each with its highest current score',
    {
      query: PageQuery.pick({ limit: true }).extend({ entity: Name }),
      response: pageOf(Score),
    },
  ),
  listStanding: route(
    'batch-scoring',
    'GET /models/{name}/predictions',
    "Each entity's prediction, now or as of a past time",
    {
      params: ModelParams,
      query: StandingQuery,
      response: pageOf(Prediction),
    },
  ),
  listChanges: route('batch-scoring', 'GET /models/{name}/changes', 'The predictions that differ between two runs', {
    params: ModelParams,
    query: ChangesQuery,
    response: PredictionChanges,
  }),
  listSummaries: route(
    'batch-scoring',
    'GET /summaries',
    'What came of the models that were due together, newest first',
    {
      query: PageQuery,
      response: pageOf(
        RunSummary.extend({
          delivery: z
            .enum(['pending', 'delivered', 'abandoned'])
            .nullable()
            .describe('To the webhook; null without one'),
          delivery_error: z.string().nullable(),
        }),
      ),
    },
  ),
  resumeModel: route(
    'batch-scoring',
    'POST /models/{name}/resume',
    'End a pause, and take the scores that leapt as normal',
    { roles: MAINTAINERS, params: ModelParams, response: ModelState.pick({ model_id: true, paused: true }) },
  ),
  listBaselines: route(
    'batch-scoring',
    'GET /entities/{entity}/{id}/baselines',
    'What each baseline expects of an entity',
    {
      params: EntityParams,
      response: pageOf(EntityBaseline),
    },
  ),
  relearnEntity: route(
    'batch-scoring',
    'POST /entities/{entity}/{id}/relearn',
    'Have its baselines forget what is normal and learn it again, as after a repair',
    {
      roles: MAINTAINERS,
      params: EntityParams,
      body: RelearnRequest,
      response: z.object({ items: z.array(Relearning) }),
    },
  ),
  tryCanary: route(
    'batch-scoring',
    'POST /models/{name}/versions/{version}/canary',
    'Run the canary, and release nothing',
    { roles: PUBLISHERS, params: VersionParams, body: CanaryRequest, status: 201, response: GateReport },
  ),
  startShadow: route(
    'batch-scoring',
    'POST /models/{name}/versions/{version}/shadow',
    'Run a version beside the released ones',
    { roles: PUBLISHERS, params: VersionParams, body: ShadowRequest, status: 201, response: GateReport },
  ),
  stopShadow: route('batch-scoring', 'DELETE /models/{name}/shadow', 'Stop the shadow before its time', {
    roles: PUBLISHERS,
    params: ModelParams,
    response: GateReport,
  }),
  listGateReports: route('batch-scoring', 'GET /models/{name}/gates', 'Reports of canaries and shadows, newest first', {
    params: ModelParams,
    query: GateQuery,
    response: pageOf(GateReport),
  }),
  getDrift: route('batch-scoring', 'GET /models/{name}/drift', 'Recent features and scores against those of training', {
    params: ModelParams,
    query: DriftQuery,
    response: DriftReport,
  }),
  getAccuracy: route('batch-scoring', 'GET /models/{name}/accuracy', 'Past scores against the labels that have come', {
    params: ModelParams,
    query: AccuracyQuery,
    response: AccuracyReport,
  }),
  getLifeErrors: route(
    'batch-scoring',
    'GET /models/{name}/life-errors',
    'Predicted remaining life against the failures that have come',
    {
      params: ModelParams,
      query: LifeErrorsQuery,
      response: LifeErrorsReport,
    },
  ),
  getThresholds: route('batch-scoring', 'GET /models/{name}/thresholds', 'Rule thresholds that its training suggests', {
    params: ModelParams,
    query: DriftQuery.pick({ version: true }),
    response: ThresholdReport,
  }),
  retrainModel: route('batch-scoring', 'POST /models/{name}/retrainings', "Call the model's trainer now", {
    roles: PUBLISHERS,
    params: ModelParams,
    status: 202,
    response: Retraining,
  }),
  listRetrainings: route('batch-scoring', 'GET /models/{name}/retrainings', 'Retrainings, newest first', {
    params: ModelParams,
    query: PageQuery,
    response: pageOf(Retraining),
  }),
};

export const INTERNAL_SCORING_ROUTES = {
  anomalyTrends: route('batch-scoring', 'POST /internal/v1/trends', 'The latest score and trend of entities', {
    body: z.object({ entity: Name, entity_ids: z.array(EntityId).max(MAX_PAGE_SIZE) }),
    response: z.array(AnomalyTrend),
  }),
  predictionsOfRuns: route('batch-scoring', 'GET /internal/v1/predictions', 'What runs predicted, newest first', {
    query: PredictionQuery,
    response: pageOf(Prediction),
  }),
  acceptWindows: route('batch-scoring', 'POST /internal/v1/accept', "Take an alert's windows as normal", {
    body: Acceptance,
    response: z.object({}),
  }),
  runCanary: route('batch-scoring', 'POST /internal/v1/canary', 'Compare two versions on recent rows', {
    body: z.object({ model: Name, candidate: z.int(), released: z.int() }),
    response: CanaryReport,
  }),
  shadowOf: route('batch-scoring', 'POST /internal/v1/shadow', 'The shadow that a release must heed', {
    body: z.object({ model: Name, candidate: z.int() }),
    response: ShadowReport.nullable(),
  }),
};
