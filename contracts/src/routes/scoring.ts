import { z } from 'zod';
import { CanaryReport } from '../models.ts';
import { EntityId, MAX_PAGE_SIZE, Name, PageQuery, pageOf } from '../scalars.ts';
import { AnomalyTrend, Run, RunRequest, Score, ScoreQuery } from '../scores.ts';
import { ModelParams } from './registry.ts';
import { route } from './route.ts';

export const SCORING_ROUTES = {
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
};

export const INTERNAL_SCORING_ROUTES = {
  anomalyTrends: route('batch-scoring', 'POST /internal/v1/trends', 'The latest score and trend of entities', {
    body: z.object({ entity: Name, entity_ids: z.array(EntityId).max(MAX_PAGE_SIZE) }),
    response: z.array(AnomalyTrend),
  }),
  runCanary: route('batch-scoring', 'POST /internal/v1/canary', 'Compare two versions on recent rows', {
    body: z.object({ model: Name, candidate: z.int(), released: z.int() }),
    response: CanaryReport,
  }),
};
