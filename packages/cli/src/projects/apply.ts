import { dirname, resolve } from 'node:path';
import { collectAll } from '@portent/collections';
import { type ApplyResult, type ProjectChange, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { checkInitialModels } from '@portent/inference';
import type { Project } from '@portent/project';
import { loadProject, readUserFile } from '@portent/project-files';
import { connect, isConfirmed, printJson, printTable } from '@portent/terminal';
import { decodeSettings, formatInstant, plainText } from '@portent/text';
import { readVersion, releaseInitial } from '@portent/uploads/publish-model';

interface ApplyFlags {
  project: string;
  url: string;
  json?: boolean;
  dryRun?: boolean;
  yes?: boolean;
  force?: boolean;
  reason?: string;
  revision?: number;
}

const MAX_VALUE_LENGTH = 160;

export async function runApply(flags: ApplyFlags): Promise<void> {
  const { url, json, force, reason, revision } = flags;
  const client = connect(url);
  const text =
    revision === undefined
      ? decodeSettings(readUserFile(flags.project, ' Name the project file with --project.'), flags.project)
      : (await client.call(ROUTES.getRevision, { params: { revision } })).text;
  const body = { text, file: revision === undefined ? flags.project : `revision ${revision}`, force, reason };
  const plan = await client.call(ROUTES.applyProject, { body: { ...body, dry_run: true } });
  if (!json) printPlan(plan);
  const initial = [];
  // An earlier revision's manifests may be anywhere by now.
  for (const { model_id, manifest } of revision === undefined ? plan.initial : [])
    initial.push({ model_id, upload: await readVersion(resolve(dirname(flags.project), manifest)) });
  if (initial.length > 0)
    await checkHere(
      flags.project,
      initial.map(({ model_id }) => model_id),
    );

  const isRefused = plan.breaks.length > 0 && !force;
  if (json && (flags.dryRun || isRefused)) printJson(plan);
  if (isRefused) {
    throw new PortentError(
      'conflict',
      `Not applied, because it would break a released model.\n${plan.breaks.map((line) => `  ${line}\n`).join('')}` +
        'Add the new features under other names and release a version that takes them, or pass --force --reason "…".',
    );
  }
  for (const line of plan.breaks) console.error(`Forced: ${line}`);
  if (flags.dryRun) return;
  if (plan.changes.length > 0 && !flags.yes && !(await isConfirmed('Apply it?')))
    throw new PortentError('failed', 'Not applied.');

  const result = await client.call(ROUTES.applyProject, { body: { ...body, base_revision: plan.revision } });
  if (json) printJson(result);
  if (result.waiting_for.length > 0) {
    const waiting = result.waiting_for.map((line) => `\n  ${line}`).join('');
    throw new PortentError(
      'failed',
      `Revision ${result.revision} is stored, but these have not changed over:${waiting}`,
    );
  }
  if (!json && result.applied) console.log(`Revision ${result.revision} is in force in every running service.`);
  for (const { model_id, upload } of initial) {
    const version = await releaseInitial(client, model_id, upload);
    if (!json) console.log(`Version ${version} of ${model_id} is now released.`);
  }
  if (json || result.redefined.length === 0) return;
  const views = await collectAll(client.list(ROUTES.listViews));
  if (views.some((view) => view.needs_backfill))
    console.error('"portent backfill" computes what is new over the stored readings.');
}

/** Checks the initial models first, so that no project is applied whose models would then be refused. */
async function checkHere(path: string, models: string[]): Promise<void> {
  let project: Project;
  try {
    project = loadProject(path);
  } catch {
    // The services have read it, so it names variables that only they have. They check the models on publishing.
    return;
  }
  await checkInitialModels(project, models);
}

export async function listRevisions({ url, json }: { url: string; json?: boolean }): Promise<void> {
  const items = await collectAll(connect(url).list(ROUTES.listRevisions));
  if (json) return printJson({ items, next: null });
  printTable(
    ['REVISION', 'SINCE', 'BY', 'REASON'],
    items.map(({ revision, applied_at, origin, forced, reason }) => [
      revision,
      formatInstant(applied_at),
      `${origin === 'start' ? 'portent up' : 'portent apply'}${forced ? ' --force' : ''}`,
      reason,
    ]),
  );
}

function printPlan({ revision, changes, redefined }: ApplyResult): void {
  console.log(changes.length > 0 ? `Against revision ${revision}:` : `No setting differs from revision ${revision}.`);
  for (const change of changes) console.log(`  ${plainText(lineOf(change))}`);
  if (redefined.length > 0)
    console.log(`New or redefined, and so apart from the values stored until now: ${redefined.join(', ')}.`);
}

function lineOf({ path, change, before, after }: ProjectChange): string {
  const show = (value: unknown) => {
    const text = flowText(value);
    return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
  };
  if (change === 'changed') return `~ ${path}: ${show(before)} → ${show(after)}`;
  return change === 'added' ? `+ ${path}: ${show(after)}` : `- ${path}: ${show(before)}`;
}

/** Formats a value in YAML's flow style, without quotes. */
function flowText(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(flowText).join(', ')}]`;
  if (value !== undefined && typeof value !== 'object') return String(value);
  const entries = Object.entries(value ?? {}).map(([key, inner]) => `${key}: ${flowText(inner)}`);
  return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}';
}
