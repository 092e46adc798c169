import { type Experiment, INTERNAL_ROUTES, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { checkRole } from '@portent/inference';
import {
  experimentsOf,
  insertExperiment,
  type StoredExperiment,
  saveOutcomes,
  stopExperiment,
  totalsOf,
} from '@portent/prediction';
import { roleOf } from '@portent/project';
import type { Runtime } from '@portent/runtime';
import { onlineCanary } from '../models/canary.ts';
import type { Serving } from '../models/serving.ts';
import { reportOf } from './report.ts';

export function serveExperiments(
  { router, database, peers, project }: Runtime,
  { catalogue, pool, recent, experiments }: Serving,
): void {
  const announce = (model: string) => peers.callEach(INTERNAL_ROUTES.refreshModel, { body: { model } });
  const saveEverywhere = () => peers.callEach(INTERNAL_ROUTES.saveUsage, {});
  const report = async (stored: StoredExperiment) =>
    reportOf(stored, await totalsOf(database, stored, { withPending: true }));

  async function get({ name, id }: { name: string; id: number }): Promise<Experiment> {
    await saveEverywhere();
    const stored = await experimentsOf(database, name).add('experiment_id = ?::bigint', id).first();
    if (stored) return report(stored);
    throw new PortentError(
      'not-found',
      `${name} has no experiment ${id}. "portent experiments list ${name}" shows those it has.`,
    );
  }

  async function stop(params: { name: string; id: number }): Promise<void> {
    await stopExperiment(database, params.id);
    await announce(params.name);
  }

  router.on(ROUTES.startExperiment, async ({ params: { name }, body: design }) => {
    await catalogue.refresh();
    const released = await catalogue.released(name);
    if ((await catalogue.model(name)).pinned)
      throw new PortentError(
        'conflict',
        `${name} is pinned, so no other version may take its traffic. Unpin it first.`,
      );
    const role = roleOf(project, name);
    if (role.sensors.length > 0)
      throw new PortentError(
        'conflict',
        `${name} predicts a field, which only its release does. Compare its versions with "portent backtest".`,
      );
    for (const { version } of design.arms) {
      checkRole(await catalogue.version(name, version), role);
      await pool.use(name, version, async () => {});
      if (version === released) continue;
      const canary = onlineCanary({ candidate: version, released }, await recent.replay(name, version, released));
      if (canary?.verdict === 'blocked') throw new PortentError('conflict', canary.summary, { canary });
    }
    const stored = await insertExperiment(database, name, design, released);
    await announce(name);
    return report(stored);
  });

  router.on(ROUTES.listExperiments, async ({ params: { name }, query }) => {
    await Promise.all([catalogue.model(name), saveEverywhere()]);
    const { items, next } = await experimentsOf(database, name).page(query);
    const reports: Experiment[] = [];
    for (const one of items) reports.push(await report(one));
    return { items: reports, next };
  });

  router.on(ROUTES.getExperiment, ({ params }) => get(params));

  router.on(ROUTES.stopExperiment, async ({ params }) => {
    await get(params);
    await stop(params);
    return get(params);
  });

  router.on(ROUTES.promoteWinner, async ({ params, body: { actor, reason } }) => {
    const { winner, summary } = await get(params);
    if (winner === null)
      throw new PortentError('conflict', `Experiment ${params.id} has no winner to promote. ${summary}`);
    const [newest] = await experimentsOf(database, params.name).rows(1);
    if (newest.experiment_id !== params.id && !newest.stopped_at)
      throw new PortentError(
        'conflict',
        `A release would end experiment ${newest.experiment_id}, which is running. Stop that one first.`,
      );
    const released = await peers.call(ROUTES.promote, {
      params: { name: params.name, version: winner },
      body: { stage: 'release', actor, reason: reason ?? `Experiment ${params.id}. ${summary}` },
    });
    await stop(params);
    return released;
  });

  router.on(ROUTES.reportOutcomes, async ({ params: { name }, body }) => {
    await Promise.all([catalogue.model(name), experiments.save()]);
    const receipt = await saveOutcomes(database, name, body);
    if (receipt.rejected.length === 0) return receipt;
    // Another replica may have made the prediction a moment ago.
    await saveEverywhere();
    return saveOutcomes(database, name, body);
  });
}
