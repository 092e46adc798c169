import { type Deployment, ROUTES, TrainingProfile } from '@portent/contracts';
import { Conditions, type Database, decodeCursor, pageFrom, pageOfNamed } from '@portent/database';
import { named, PortentError, quote } from '@portent/errors';
import { checkModel } from '@portent/inference';
import { type Project, parseJsonFile } from '@portent/project';
import type { Peers, Router } from '@portent/runtime';
import pLimit from 'p-limit';
import { changeStage } from './release.ts';
import { rollBack, withModelLock } from './stages.ts';
import { readUpload } from './upload.ts';
import { getVersion, insertVersion, listVersions, readFile, summarise } from './versions.ts';

const MAX_MODEL_BYTES = 200 * 1024 * 1024;

export function serveModels(router: Router, project: Project, database: Database, peers: Peers): void {
  const summaryOf = async (name: string) => named('model', name, await summarise(database, project));
  /** Each check starts a process with a copy of the model. */
  const oneCheckAtATime = pLimit(1);

  router.on(ROUTES.listModels, async ({ query }) =>
    pageOfNamed([...(await summarise(database, project)).values()], query, (model) => model.model_id),
  );
  router.on(ROUTES.getModel, ({ params }) => summaryOf(params.name));
  router.on(ROUTES.getVersion, ({ params }) => getVersion(database, params.name, params.version));

  router.on(ROUTES.listVersions, async ({ params, query: { cursor, limit } }) => {
    await summaryOf(params.name);
    const versions = await listVersions(database, params.name, decodeCursor(cursor, 'number')[0], limit + 1);
    return pageFrom(
      versions,
      limit,
      ({ version }) => [version],
      (version) => version,
    );
  });

  router.on(ROUTES.getVersionFile, async ({ params }) => {
    const { files, examples, profile } = await getVersion(database, params.name, params.version);
    const file = [...files, examples, profile].find((stored) => stored?.name === params.file);
    if (!file) throw new PortentError('not-found', `Version ${params.version} has no file ${quote(params.file)}.`);
    return readFile(database, file.sha256);
  });

  router.on(ROUTES.getVersionProfile, async ({ params }) => {
    const { profile } = await getVersion(database, params.name, params.version);
    if (!profile) throw new PortentError('not-found', `Version ${params.version} was published without a profile.`);
    return parseJsonFile(TrainingProfile, { name: profile.name, data: await readFile(database, profile.sha256) });
  });

  router.on(ROUTES.publishVersion, async ({ params: { name }, request, readBody }) => {
    const model = project.models.get(name);
    if (model?.type === 'baseline')
      throw new PortentError('conflict', `${name} is built in and takes no file. Choose another name.`);
    const upload = await readUpload(await readBody(MAX_MODEL_BYTES), request.headers['content-type'], model?.view);
    const signature = await oneCheckAtATime(() => checkModel(upload));
    return withModelLock(database, name, (sql) => insertVersion(sql, name, upload, signature));
  });

  router.on(ROUTES.promote, ({ params, body }) =>
    changeStage({ project, database, peers }, params.name, params.version, body),
  );

  router.on(ROUTES.rollBack, async ({ params: { name }, body }) => {
    await summaryOf(name);
    return withModelLock(database, name, async (sql) =>
      getVersion(sql, name, await rollBack(sql, name, body.reason ?? null)),
    );
  });

  router.on(ROUTES.listDeployments, async ({ params: { name }, query: { cursor, limit } }) => {
    await summaryOf(name);
    const where = new Conditions().add('model_id = ?', name).add('id < ?', decodeCursor(cursor, 'number')[0]);
    const rows = await database.query<Omit<Deployment, 'at'> & { id: number; at: Date }>(
      `SELECT id, version, action, stage, forced, reason, canary, at FROM model_registry.deployments
       WHERE ${where.sql} ORDER BY id DESC LIMIT ${limit + 1}`,
      where.parameters,
    );
    return pageFrom(
      rows,
      limit,
      ({ id }) => [id],
      ({ id: _id, at, ...rest }) => ({ ...rest, at: at.toISOString() }),
    );
  });
}
