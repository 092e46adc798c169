import {
  isBuiltIn,
  MAX_MODEL_BYTES,
  type ModelVersion,
  ROUTES,
  type StoredFile,
  TrainingProfile,
} from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { checkModel } from '@portent/inference';
import { type Project, parseJsonFile, roleOf } from '@portent/project';
import type { Router } from '@portent/runtime';
import { WorkQueue } from '@portent/runtime';
import { resolveVersion } from './aliases.ts';
import { attachmentHeaders } from './attachment-headers.ts';
import { compareVersions } from './compare.ts';
import { withModelLock } from './stages.ts';
import { readUpload } from './upload.ts';
import { getVersion, insertVersion, presentVersion, readFile, summaryOf, versionsOf } from './versions.ts';

/** Publishing versions, and reading what they hold. */
export function serveVersions(router: Router, project: Project, database: Database): void {
  /** Each check starts a process with a copy of the model. */
  const checks = new WorkQueue('checks of models', { atOnce: 1, maxWaiting: 16 });
  const profileOf = async ({ profile }: ModelVersion) =>
    profile && parseJsonFile(TrainingProfile, { name: profile.name, data: await readFile(database, profile.sha256) });

  router.on(ROUTES.publishVersion, async ({ params: { name }, query, request, readBody, noteChanges }) => {
    const model = project.models.get(name);
    if (isBuiltIn(model))
      throw new PortentError('conflict', `${name} is built in and takes no file. Choose another name.`);
    const role = roleOf(project, name);
    const upload = await readUpload(await readBody(MAX_MODEL_BYTES), request.headers['content-type'], role);
    const signature = await checks.takeOnRequest(() => checkModel(upload, role));
    const published = await withModelLock(database, name, (sql) =>
      insertVersion(sql, name, upload, signature, query.actor),
    );
    noteChanges([`Published version ${published.version}`]);
    return published;
  });

  router.on(ROUTES.listVersions, async ({ params, query }) => {
    await summaryOf(database, project, params.name);
    return versionsOf(database, params.name).page(query, presentVersion);
  });

  router.on(ROUTES.getVersion, ({ params }) => getVersion(database, params.name, params.version));

  router.on(ROUTES.getVersionFile, async ({ params }) => {
    const { files, examples, profile } = await getVersion(database, params.name, params.version);
    return readFile(database, hashOf('file', params, [...files, ...[examples, profile].flatMap((file) => file ?? [])]));
  });

  router.on(ROUTES.getAttachment, async ({ params, takeResponse }) => {
    const { attachments } = await getVersion(database, params.name, params.version);
    const data = await readFile(database, hashOf('attachment', params, attachments));
    takeResponse()
      .writeHead(200, { ...attachmentHeaders(params.file), 'content-length': data.length })
      .end(data);
    return undefined;
  });

  router.on(ROUTES.getVersionProfile, async ({ params }) => {
    const profile = await profileOf(await getVersion(database, params.name, params.version));
    if (!profile) throw new PortentError('not-found', `Version ${params.version} was published without a profile.`);
    return profile;
  });

  router.on(ROUTES.compareVersions, async ({ params: { name }, query }) => {
    const model = await summaryOf(database, project, name);
    const side = async (reference: string) => {
      const version = await getVersion(database, name, resolveVersion(model, reference));
      return { version, profile: await profileOf(version) };
    };
    return compareVersions(await side(query.from), await side(query.to));
  });
}

function hashOf(what: string, { version, file }: { version: number; file: string }, stored: StoredFile[]): string {
  const found = stored.find(({ name }) => name === file);
  if (found) return found.sha256;
  const names = stored.map(({ name }) => name);
  throw new PortentError('not-found', `Version ${version} has no ${what} ${quote(file)}. ${suggest(file, names)}`);
}
