import { basename } from 'node:path';
import { type CanaryReport, type ModelSummary, type ModelVersion, ROUTES, type Stage } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { loadModelFiles, namesInputs, readUserFile } from '@portent/project';
import { formatCount } from '@portent/report';
import { printJson, printTable, timeText } from '../output.ts';
import { actor, connect } from './connect.ts';

interface Flags {
  url: string;
  json?: boolean;
  reason?: string;
}

export interface StageFlags extends Flags {
  stage: Stage;
  force?: boolean;
}

export async function pushModel(name: string, path: string, flags: StageFlags): Promise<void> {
  if (flags.stage === 'draft' && (flags.force || flags.reason)) {
    throw new PortentError('invalid', '--force and --reason belong to a change of stage. Add --stage release.');
  }
  const { manifest, files, examples, profile, attachments = [] } = loadModelFiles(path);
  const form = new FormData();
  for (const [index, file] of files.entries())
    form.append(index === 0 ? 'model' : 'file', new Blob([file.data]), file.name);
  for (const file of attachments) form.append('attachment', new Blob([file.data]), file.name);
  for (const [part, file] of Object.entries({ examples, profile }))
    if (file) form.append(part, new Blob([file.data]), file.name);
  if (manifest) form.append('manifest', new Blob([readUserFile(path)]), basename(path));

  const client = connect(flags.url);
  const published = await client.call(ROUTES.publishVersion, {
    params: { name },
    query: { actor: actor() },
    body: form,
  });
  if (!flags.json) console.log(`Published version ${published.version} of ${name} as a draft.`);
  if ((await client.call(ROUTES.getModel, { params: { name } })).features === null) {
    console.error(
      `The project has no model "${name}", so nothing scores with it. Add it under "models" in the project file.`,
    );
  } else if (!namesInputs(manifest)) {
    console.error(
      'Without a manifest that names its input features, this version cannot be released. Push the manifest in place of the .onnx file.',
    );
  }
  if (flags.stage !== 'draft') return promoteModel(name, published.version, flags);
  if (flags.json) printJson(published);
}

export async function promoteModel(
  name: string,
  version: number,
  { url, json, stage, force, reason }: StageFlags,
): Promise<void> {
  const changed = await connect(url)
    .call(ROUTES.promote, { params: { name, version }, body: { stage, force, reason, actor: actor() } })
    .catch((error) => {
      const canary = error instanceof PortentError && (error.details.canary as CanaryReport | undefined);
      if (!canary) throw error;
      if (json) printJson({ canary });
      else printGates(canary);
      const override = `portent models promote ${name} ${version} --force --reason "…"`;
      throw new PortentError(
        'conflict',
        `${canary.summary}\nVersion ${version} was not released. To release it all the same: ${override}`,
      );
    });
  if (json) return printJson(changed);
  if (changed.canary) {
    printGates(changed.canary);
    console.log(changed.canary.summary);
  }
  console.log(`Version ${version} of ${name} is now ${stage === 'release' ? 'released' : `at the stage ${stage}`}.`);
}

export async function rollBackModel(name: string, { url, json, reason }: Flags): Promise<void> {
  const released = await connect(url).call(ROUTES.rollBack, { params: { name }, body: { reason, actor: actor() } });
  if (json) printJson(released);
  else console.log(`Version ${released.version} of ${name} is released again.`);
}

export async function listModels(name: string | undefined, { url, json }: Flags): Promise<void> {
  const client = connect(url);
  if (name === undefined) {
    const items: ModelSummary[] = [];
    for await (const model of client.list(ROUTES.listModels)) items.push(model);
    if (json) return printJson({ items, next: null });
    const rows = items.map((model) => [
      model.model_id,
      model.type,
      model.features,
      model.schedule,
      model.released_version,
      model.latest_version,
    ]);
    return printTable(['MODEL', 'TYPE', 'FEATURES', 'SCHEDULE', 'RELEASED', 'LATEST'], rows);
  }
  const items: ModelVersion[] = [];
  for await (const version of client.list(ROUTES.listVersions, { params: { name } })) items.push(version);
  if (json) return printJson({ items, next: null });
  const rows = items.map(({ version, stage, created_at, files, manifest }) => [
    version,
    stage,
    timeText(created_at),
    files[0].name,
    manifest?.threshold,
  ]);
  printTable(['VERSION', 'STAGE', 'PUBLISHED', 'FILE', 'THRESHOLD'], rows);
}

export async function runModel(name: string, { url, json, entity }: Flags & { entity?: string[] }): Promise<void> {
  const run = await connect(url).call(ROUTES.runModel, { params: { name }, body: { entity_ids: entity } });
  if (json) printJson(run);
  if (run.error) throw new PortentError('failed', run.error);
  if (json) return;
  const skipped = Object.entries(run.skipped).map(([reason, count]) => `${count} ${reason.replace('_', ' ')}`);
  const scored = `Version ${run.model_version} of ${name} scored ${formatCount(run.scored, 'entity', 'entities')} and flagged ${run.flagged}.`;
  console.log(
    run.status === 'skipped' ? `Nothing to score: no window is recent enough at ${timeText(run.due_at)}.` : scored,
  );
  if (skipped.length > 0) console.log(`Skipped: ${skipped.join(', ')}.`);
}

function printGates({ gates }: CanaryReport): void {
  const rows = gates.map(({ gate, value, limit, result }) => [gate, value?.toFixed(3), limit, result]);
  if (rows.length > 0) printTable(['GATE', 'VALUE', 'LIMIT', 'RESULT'], rows);
}
