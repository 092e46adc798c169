import { Option } from '@commander-js/extra-typings';
import { collectAll } from '@portent/collections';
import { type ApplyResult, type ProjectChange, ROUTES } from '@portent/contracts';
import { PortentError, shorten } from '@portent/errors';
import { connect, isConfirmed, printJson, printPage, wholeList } from '@portent/terminal';
import { formatInstant, plainText } from '@portent/text';
import { type Parent, projectOption, type RemoteFlags, remoteCommand, wholeNumber } from '../flags.ts';

const MAX_VALUE_LENGTH = 160;

export function addApply(program: Parent): void {
  const description = 'Show how a project file differs from the running one, and put it in force with no restart';
  remoteCommand(program, 'apply', description)
    .addOption(projectOption())
    .option('--dry-run', 'only show the difference')
    .option('-y, --yes', 'do not ask first, which it does on a terminal')
    .option('--force', 'apply it even if it breaks a released model; needs --reason')
    .option('--reason <text>', 'why, kept with the revision')
    .addOption(
      new Option('--revision <number>', 'apply an earlier revision again, in place of a file')
        .argParser(wholeNumber(1, 2_000_000_000))
        .conflicts('project'),
    )
    .addOption(
      new Option('--list', 'list the revisions').conflicts(['project', 'dryRun', 'yes', 'force', 'reason', 'revision']),
    )
    .action(async ({ url, json, list, project: path, dryRun, yes, force, reason, revision }) => {
      if (list) return listRevisions({ url, json });
      const { readUserText } = await import('@portent/project-files');
      const { readInitialModels, releaseInitial } = await import('@portent/uploads/publish-model');
      const client = connect(url);
      const text =
        revision === undefined
          ? readUserText(path, ' Name the project file with --project.')
          : (await client.call(ROUTES.getRevision, { params: { revision } })).text;
      const body = { text, file: revision === undefined ? path : `revision ${revision}`, force, reason };
      const plan = await client.call(ROUTES.applyProject, { body: { ...body, dry_run: true } });
      if (!json) printPlan(plan);
      // An earlier revision's manifests may be anywhere by now.
      const initial = revision === undefined ? await readInitialModels(path, plan.initial) : [];

      const isRefused = plan.breaks.length > 0 && !force;
      if (json && (dryRun || isRefused)) printJson(plan);
      if (isRefused) {
        throw new PortentError(
          'conflict',
          `Not applied, because it would break a released model.\n${plan.breaks.map((line) => `  ${line}\n`).join('')}` +
            'Add the new features under other names and release a version that takes them, or pass --force --reason "…".',
        );
      }
      for (const line of plan.breaks) console.error(`Forced: ${line}`);
      if (dryRun) return;
      if (plan.changes.length > 0 && !yes && !(await isConfirmed('Apply it?')))
        throw new PortentError('failed', 'Not applied.');

      const result = await client.call(ROUTES.applyProject, { body: { ...body, base_revision: plan.revision } });
      if (json) printJson(result);
      const waiting = result.waiting_for.map((line) => `\n  ${line}`).join('');
      if (waiting)
        throw new PortentError(
          'failed',
          `Revision ${result.revision} is stored, but these have not changed over:${waiting}`,
        );
      if (!json && result.applied) console.log(`Revision ${result.revision} is in force in every running service.`);
      for (const { model_id, upload } of initial) {
        const version = await releaseInitial(client, model_id, upload);
        if (!json) console.log(`Version ${version} of ${model_id} is now released.`);
      }
      if (json || result.redefined.length === 0) return;
      const views = await collectAll(client.list(ROUTES.listViews));
      if (views.some((view) => view.needs_backfill))
        console.error('"portent backfill" computes what is new over the stored readings.');
    });
}

async function listRevisions({ url, json }: RemoteFlags): Promise<void> {
  printPage(await wholeList(connect(url).list(ROUTES.listRevisions)), json, {
    REVISION: ({ revision }) => revision,
    SINCE: ({ applied_at }) => formatInstant(applied_at),
    BY: ({ origin, forced }) => `${origin === 'start' ? 'portent up' : 'portent apply'}${forced ? ' --force' : ''}`,
    REASON: ({ reason }) => reason,
  });
}

function lineOf({ path, change, before, after }: ProjectChange): string {
  const show = (value: unknown) => shorten(flowText(value), MAX_VALUE_LENGTH);
  if (change === 'changed') return `~ ${path}: ${show(before)} → ${show(after)}`;
  return change === 'added' ? `+ ${path}: ${show(after)}` : `- ${path}: ${show(before)}`;
}

function printPlan({ revision, changes, redefined }: ApplyResult): void {
  console.log(changes.length > 0 ? `Against revision ${revision}:` : `No setting differs from revision ${revision}.`);
  for (const change of changes) console.log(`  ${plainText(lineOf(change))}`);
  if (redefined.length > 0)
    console.log(`New or redefined, and so apart from the values stored until now: ${redefined.join(', ')}.`);
}

/** Formats a value in YAML's flow style, without quotes. */
function flowText(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(flowText).join(', ')}]`;
  if (value !== undefined && typeof value !== 'object') return String(value);
  const entries = Object.entries(value ?? {}).map(([key, inner]) => `${key}: ${flowText(inner)}`);
  return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}';
}
