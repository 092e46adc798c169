import { type CanaryRequest, INTERNAL_ROUTES, isBuiltIn, ROUTES } from '@portent/contracts';
import { Listing } from '@portent/database';
import { PortentError } from '@portent/errors';
import { ModelFailure } from '@portent/inference';
import { type EntityModel, type Model, runModelOf, viewModelOf } from '@portent/project';
import type { Router } from '@portent/runtime';
import { inputReader } from '@portent/scoring';
import type { Predictions } from '../predictions/wiring.ts';
import type { AnomalyModels } from '../scores/anomaly-models.ts';
import { populationOf } from '../scores/population.ts';
import type { Subject } from './canary.ts';
import { type CaseSource, runCanary } from './canary-run.ts';
import { labelCases } from './label-cases.ts';
import { recentCases } from './recent-cases.ts';
import { bindingShadow, insertReport, presentReport, type ReportRow } from './stored-reports.ts';
import { trainingSetCases } from './training-set-cases.ts';

export function serveGates(router: Router, runs: AnomalyModels, predictions: Predictions): void {
  const { project, database, directory, peers, readerOf } = runs.needs;
  const modelOf = (name: string) => viewModelOf(project, name);

  async function canary(name: string, candidate: number, released: number, request: CanaryRequest = {}) {
    const model = runModelOf(project, name);
    const versions = { candidate_version: candidate, released_version: released };
    if (!('view' in model) && (request.training_set ?? request.label) !== undefined)
      throw new PortentError(
        'invalid',
        `The canary of ${name} compares predictions for its entities, and takes no training set or label.`,
      );
    const report = await ('view' in model
      ? canaryOfView(model, versions, request)
      : predictions.canary(model, versions));
    return { report, stored: await insertReport(database, name, report) };
  }

  function canaryOfView(model: Model, versions: Subject, request: CanaryRequest) {
    const id = request.training_set ?? model.canary.training_set;
    const label = request.label ?? (request.training_set ? undefined : model.canary.label);
    const subject = { ...versions, training_set: id };
    return runs.onRequest(async () => {
      const population = await populationOf(database, directory, model);
      const recent: CaseSource = async (features, cohorts) => ({
        ...(await recentCases(model, readerOf(model), population)(features, cohorts)),
        labelled: await labelCases(runs.needs, model, population, features, label),
      });
      const source = id === undefined ? recent : trainingSetCases(peers, model, { id, label }, population.cohortOf);
      return runCanary(model, runs.scoreRuns.released, subject, source);
    });
  }

  /** Returns the released version. */
  async function checkCandidate(model: Model | EntityModel, version: number): Promise<number | null> {
    const { name } = model;
    if ('view' in model && isBuiltIn(model))
      throw new PortentError('conflict', `${name} is built in, and has no versions to try.`);
    const { stage } = await peers.call(ROUTES.getVersion, { params: { name, version } });
    if (stage === 'release')
      throw new PortentError('conflict', `Version ${version} of ${name} is the released one. Name a candidate.`);
    return (await peers.call(ROUTES.getModel, { params: { name } })).released_version;
  }

  router.on(
    INTERNAL_ROUTES.runCanary,
    async ({ body }) => (await canary(body.model, body.candidate, body.released)).report,
  );
  router.on(INTERNAL_ROUTES.shadowOf, ({ body }) => bindingShadow(database, body.model, body.candidate));

  router.on(ROUTES.tryCanary, async ({ params: { name, version }, body }) => {
    const model = runModelOf(project, name);
    const released = await checkCandidate(model, version);
    if (released !== null) return (await canary(name, version, released, body)).stored;
    const hint = 'view' in model ? ` To try it beside the other models: portent models shadow ${name} ${version}` : '';
    throw new PortentError(
      'conflict',
      `${name} has no released version to compare with, and a first one needs no canary.${hint}`,
    );
  });

  router.on(ROUTES.startShadow, async ({ params: { name, version }, body }) => {
    const model = modelOf(name);
    await checkCandidate(model, version);
    if (!model.schedule)
      throw new PortentError('conflict', `A shadow runs on its model's schedule. Give ${name} one in the project.`);
    await runs.onRequest(async () => {
      try {
        inputReader(model.view, (await runs.scoreRuns.candidates.keepLoaded(name, version)).features);
      } catch (error) {
        if (!(error instanceof ModelFailure)) throw error;
        throw new PortentError('conflict', `Version ${version} cannot score ${model.view.name}: ${error.message}.`);
      }
    });
    return runs.shadows.start(model, version, body.for ?? model.shadow.for);
  });

  router.on(ROUTES.stopShadow, async ({ params: { name } }) => {
    const report = await runs.shadows.end(modelOf(name), 'stopped');
    if (!report) throw new PortentError('conflict', `No version of ${name} is in shadow.`);
    return report;
  });

  router.on(ROUTES.listGateReports, async ({ params, query }) =>
    new Listing<ReportRow>(database, 'batch_scoring.gate_reports', { by: 'id' })
      .add('model_id = ?', runModelOf(project, params.name).name)
      .add('version = ?', query.version)
      .page(query, presentReport),
  );
}
