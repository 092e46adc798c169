import { isBuiltIn, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { type Model, type Project, viewModelOf } from '@portent/project';
import { type Router, readStreams, WorkQueue } from '@portent/runtime';
import { reportAccuracy } from './accuracy-report.ts';
import { type DriftNeeds, profileOf, reportDrift } from './report.ts';
import { suggestThresholds } from './thresholds.ts';

export function serveDrift(router: Router, needs: DriftNeeds & { project: Project }): void {
  const { project, database, peers } = needs;
  const modelOf = (name: string) => viewModelOf(project, name);
  const inTurn = new WorkQueue('reports', { atOnce: 1, maxWaiting: 8 }).takeOnRequest;

  async function trainingOf({ name, type }: Model, wanted: number | undefined) {
    if (isBuiltIn({ type })) throw new PortentError('conflict', `${name} is built in, and has no training profile.`);
    const version = wanted ?? (await peers.call(ROUTES.getModel, { params: { name } })).released_version;
    if (version === null) throw new PortentError('conflict', `${name} has no released version. Name a version.`);
    const profile = await profileOf(peers, name, version);
    if (profile) return { version, profile };
    const fix = 'Publish one whose manifest names a "profile".';
    throw new PortentError('conflict', `Version ${version} of ${name} has no training profile. ${fix}`);
  }

  router.on(ROUTES.getDrift, async ({ params, query: { version, over, to, by } }) => {
    const model = modelOf(params.name);
    const { stream } = model.view;
    const training = await trainingOf(model, version);
    const toMs = to ?? ((await readStreams(database)).get(stream.name)?.clock_ms ?? Date.now()) - stream.graceMs;
    return inTurn(() => reportDrift(needs, model, { ...training, toMs, overMs: over ?? model.drift.over, by }));
  });

  router.on(ROUTES.getAccuracy, async ({ params: { name }, query }) => {
    if (project.entityModels.has(name))
      throw new PortentError(
        'invalid',
        `This is for models that score a view, and ${name} has no "features" in the project. For a remaining life, ask for /models/${name}/life-errors.`,
      );
    const model = modelOf(name);
    const { version } = query;
    if (version !== undefined && !isBuiltIn(model)) await peers.call(ROUTES.getVersion, { params: { name, version } });
    return inTurn(() => reportAccuracy(needs, model, query));
  });

  router.on(ROUTES.getThresholds, async ({ params, query }) => {
    const model = modelOf(params.name);
    const { version, profile } = await trainingOf(model, query.version);
    return { model_id: model.name, model_version: version, thresholds: suggestThresholds(profile, model.view) };
  });
}
