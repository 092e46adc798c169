import { ROUTES } from '@portent/contracts';
import { type Database, pageOfNamed, type Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Project } from '@portent/project';
import type { Peers, Router } from '@portent/runtime';
import { removeAlias, resolveVersion, setAlias } from './aliases.ts';
import { readLog } from './deployment-log.ts';
import { announceRelease } from './gates.ts';
import { pin, unpin } from './pins.ts';
import { refuseIfRedefined } from './project/breaks.ts';
import { changeStage } from './release.ts';
import { releasedVersion, rollBack, withModelLock } from './stages.ts';
import { getVersion, summarise, summaryOf } from './versions.ts';

/** Models, and which of their versions is deployed. */
export function serveModels(router: Router, project: Project, database: Database, peers: Peers): void {
  const aliased = async (sql: Sql, { name, alias }: { name: string; alias: string }) =>
    getVersion(sql, name, resolveVersion(await summaryOf(sql, project, name), alias));
  /** Returns the model as the change left it. */
  const change = (name: string, work: (sql: Sql) => Promise<unknown>) =>
    withModelLock(database, name, async (sql) => {
      await summaryOf(sql, project, name);
      await work(sql);
      return summaryOf(sql, project, name);
    });

  router.on(ROUTES.listModels, async ({ query }) =>
    pageOfNamed([...(await summarise(database, project)).values()], query, (model) => model.model_id),
  );
  router.on(ROUTES.getModel, ({ params }) => summaryOf(database, project, params.name));

  router.on(ROUTES.promote, ({ params, body }) =>
    changeStage({ project, database, peers }, params.name, params.version, body),
  );

  router.on(ROUTES.rollBack, async ({ params: { name }, body, noteChanges }) => {
    await summaryOf(database, project, name);
    const { force, from_version, ...cause } = body;
    if (force && !cause.reason?.trim())
      throw new PortentError('invalid', 'A forced rollback needs a reason, which goes in the deployment log.');
    const released = await withModelLock(database, name, async (sql) => {
      const current = await releasedVersion(sql, name);
      if (from_version !== undefined && from_version !== current) {
        const now = current === undefined ? 'It has no release' : `Its release is version ${current}`;
        throw new PortentError(
          'conflict',
          `Version ${from_version} of ${name} is not released, so nothing was rolled back. ${now}.`,
        );
      }
      const version = await getVersion(sql, name, await rollBack(sql, name, { ...cause, forced: force }));
      // A refusal undoes the transaction.
      if (!force) await refuseIfRedefined(sql, project, version);
      noteChanges([`Released version: from ${current ?? 'none'} to ${version.version}`]);
      return version;
    });
    await announceRelease(peers, name);
    return released;
  });

  router.on(ROUTES.pin, ({ params: { name }, body }) =>
    change(name, async (sql) => pin(sql, name, await releasedVersion(sql, name), body)),
  );
  router.on(ROUTES.unpin, ({ params: { name }, body }) => change(name, (sql) => unpin(sql, name, body)));

  router.on(ROUTES.getAlias, ({ params }) => aliased(database, params));
  router.on(ROUTES.setAlias, ({ params: { name, alias }, body: { version, ...cause } }) =>
    change(name, async (sql) => setAlias(sql, alias, await getVersion(sql, name, version), cause)),
  );
  router.on(ROUTES.removeAlias, ({ params, query }) =>
    change(params.name, async (sql) => removeAlias(sql, params.alias, await aliased(sql, params), query)),
  );

  router.on(ROUTES.listDeployments, async ({ params: { name }, query }) => {
    await summaryOf(database, project, name);
    return readLog(database, name, query);
  });
}
