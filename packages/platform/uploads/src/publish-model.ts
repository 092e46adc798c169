import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Client } from '@portent/client';
import { type ApplyResult, MAX_MODEL_BYTES, type ModelVersion, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { checkInitialModels } from '@portent/inference';
import { type ModelFile, type ModelFiles, type Project, parseManifest } from '@portent/project';
import { filesOfManifest, loadModelFiles, loadProject, readUserFile } from '@portent/project-files';
import { actor } from '@portent/terminal';
import { type Imported, importFromMlflow } from './mlflow/import.ts';
import { isMlflowReference } from './mlflow/reference.ts';

interface Upload extends ModelFiles {
  manifestFile?: ModelFile;
}

/** The path of the manifest in a folder. Undefined if there is no manifest, or `folder` is not a folder. */
export function manifestIn(folder: string): string | undefined {
  return ['json', 'yaml', 'yml'].map((type) => join(folder, `manifest.${type}`)).find((path) => existsSync(path));
}

/** Reads and checks a project's initial models, so that no project is applied whose models would then be refused. */
export async function readInitialModels(projectPath: string, initial: ApplyResult['initial']) {
  const models = [];
  for (const { model_id, manifest } of initial)
    models.push({ model_id, upload: await readVersion(resolve(dirname(projectPath), manifest)) });
  if (models.length === 0) return models;
  let project: Project;
  try {
    project = loadProject(projectPath);
  } catch {
    // The services have read it, so it names variables that only they have. They check the models on publishing.
    return models;
  }
  const names = initial.map(({ model_id }) => model_id);
  await checkInitialModels(project, names);
  return models;
}

/** Publishes and releases a project's `initial` model. Returns the version. */
export async function releaseInitial(client: Client, name: string, upload: Upload): Promise<number> {
  const { version } = await publish(client, name, upload);
  const body = { stage: 'release' as const, reason: "The project's initial model", actor: actor() };
  await client.call(ROUTES.promote, { params: { name, version }, body });
  return version;
}

export function publish(client: Client, name: string, upload: Upload): Promise<ModelVersion> {
  return client.call(ROUTES.publishVersion, { params: { name }, query: { actor: actor() }, body: formOf(upload) });
}

/** Reads a version from a manifest, an ONNX file or an MLflow reference. */
export async function readVersion(source: string, manifestPath?: string): Promise<Upload> {
  if (isMlflowReference(source))
    return withManifest(manifestPath, () => importFromMlflow(source, process.env, console.error));
  const model = loadModelFiles(source);
  if (manifestPath !== undefined) {
    if (model.manifest) throw new PortentError('invalid', `${source} is a manifest already. Leave out --manifest.`);
    return withManifest(manifestPath, async () => ({ files: model.files, facts: {} }));
  }
  // The manifest is sent as it was written, so that the service's messages have the right line numbers.
  return {
    ...model,
    manifestFile: model.manifest ? { name: basename(source), data: readUserFile(source) } : undefined,
  };
}

/** The fetched model takes the place of the manifest's `file` and `weights`. In all else the manifest wins. */
async function withManifest(path: string | undefined, fetchModel: () => Promise<Imported>): Promise<Upload> {
  const given = parseManifest(path === undefined ? Buffer.from('{}') : readUserFile(path), path ?? '');
  const { files, facts } = await fetchModel();
  const manifest = {
    ...facts,
    ...given,
    file: files[0].name,
    weights: undefined,
    parameters: { ...facts.parameters, ...given.parameters },
    metrics: { ...facts.metrics, ...given.metrics },
  };
  const manifestFile = { name: 'manifest', data: Buffer.from(JSON.stringify(manifest)) };
  return { ...filesOfManifest(manifest, path ?? '', files), manifestFile };
}

function formOf({ files: [model, ...others], manifestFile, examples, profile, attachments = [] }: Upload): FormData {
  const parts = {
    model: [model],
    file: others,
    manifest: [manifestFile],
    examples: [examples],
    profile: [profile],
    attachment: attachments,
  };
  const form = new FormData();
  let bytes = 0;
  for (const [part, files] of Object.entries(parts)) {
    for (const { name, data } of files.flatMap((file) => file ?? [])) {
      bytes += data.length;
      if (bytes > MAX_MODEL_BYTES)
        throw new PortentError(
          'too-large',
          `With ${name}, the version is over the limit of ${MAX_MODEL_BYTES / 2 ** 20} MB.`,
        );
      form.append(part, new Blob([data]), name);
    }
  }
  return form;
}
